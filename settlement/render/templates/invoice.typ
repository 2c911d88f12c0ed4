// The layout of SABP Appendix I.
#import "page.typ": *
#show: letter

#grid(
  columns: (1fr, 2.6in), column-gutter: 10pt,
  panel({
    caption(data.payment.caption)
    if data.payment.note != "" { block(below: 7pt, data.payment.note) }
    facts(data.payment.facts)
  }),
  total-panel,
)
#notes("Comments", data.comments)
#block(above: 14pt, below: 8pt, sticky: true)[#text(faint)[Charges settlement date:] #text(weight: "semibold", data.period)]
#listing(data.charges)
#for section in data.sections { listing(section) }
#text(8pt, faint, data.terms)
