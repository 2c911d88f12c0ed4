#import "page.typ": *
#show: letter

#grid(columns: 1fr, panel(text(11pt, ink, weight: "semibold", wrapped(data.summary))))
#for paragraph in data.paragraphs { block(above: 10pt, wrapped(paragraph)) }
#for spec in data.tables { listing(spec) }
