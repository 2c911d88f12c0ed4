#import "page.typ": *
#show: letter

#grid(
  columns: (1fr, 2.6in), column-gutter: 10pt,
  panel({
    caption[Notices]
    for notice in data.notices { block(below: 6pt, notice) }
  }),
  total-panel,
)
#for spec in data.tables { listing(spec) }
#text(8pt, faint, data.terms)
