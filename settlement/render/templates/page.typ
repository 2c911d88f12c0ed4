// What invoices, statements and notices share. All that they show comes from `data`, as strings.
#let data = json(bytes(sys.inputs.data))
#let ink = rgb("17365d")
#let faint = rgb("5b6675")
#let tint = rgb("eef2f7")
#let rule = 0.4pt + rgb("cfd6df")

// A very long word may break anywhere, so that it cannot run over its neighbours.
#let wrapped(words) = if words.len() < 28 or words.match(regex("\S{28}")) == none { words } else {
  show regex("\S{28,}"): word => word.text.clusters().map(box).join()
  words
}

#let caption(words) = block(below: 6pt, sticky: true, text(8pt, faint, weight: "semibold", upper(words)))

#let facts(pairs, ..options) = grid(
  columns: (auto, 1fr), column-gutter: 12pt, row-gutter: 5.5pt, ..options,
  ..pairs.map(((name, value)) => (text(faint, name), wrapped(value))).flatten(),
)

#let panel(body) = grid.cell(fill: tint, inset: 11pt, body)

#let total-panel = if "total" in data { panel({
  caption(data.total.caption)
  let size = calc.min(21pt, 300pt / data.total.amount.len())
  block(above: 9pt, below: 9pt, text(size, ink, weight: "semibold", data.total.amount))
  data.total.terms
}) }

#let listing(spec) = {
  let count = spec.columns.len()
  if spec.heading != "" { block(above: 18pt, below: 7pt, sticky: true, text(11pt, ink, weight: "semibold", spec.heading)) }
  set text(if count > 5 { 8.5pt } else { 9.5pt })
  table(
    columns: range(count).map(x => if x == spec.texts - 1 { 1fr } else { auto }),
    align: range(count).map(x => if x < spec.texts { left } else { right }),
    inset: (x: 6pt, y: 3.9pt),
    stroke: (x: none, top: none, bottom: rule),
    table.header(..spec.columns.map(name => table.cell(fill: ink, text(white, weight: "semibold", name)))),
    ..for row in spec.rows { row.slice(0, spec.texts).map(wrapped) + row.slice(spec.texts) },
    ..if spec.total.len() > 0 {
      let span = count - spec.total.len() + 1
      let cells = spec.total.enumerate().map(((x, cell)) => table.cell(
        colspan: if x == 0 { span } else { 1 }, fill: tint, inset: (x: 6pt, y: 7pt), breakable: false,
        stroke: (top: 0.9pt + ink, bottom: none), text(weight: "semibold", cell),
      ))
      (table.footer(repeat: false, ..cells),)
    },
  )
}

#let notes(heading, lines) = if lines.len() > 0 {
  v(8pt)
  caption(heading)
  for line in lines { block(above: 5pt, text(9pt, wrapped(line))) }
}

#let letter(body) = {
  set document(title: data.reference, date: none)
  set text(9.5pt, font: ("Source Sans 3", "Noto Sans CJK JP", "DejaVu Sans Mono"), ligatures: false)
  set par(leading: 0.55em)
  set page("us-letter", margin: (x: 0.75in, top: 0.7in, bottom: 0.85in), footer: text(8pt, faint, grid(
    columns: (1fr, auto), column-gutter: 12pt,
    data.reference, context [Page #counter(page).display("1 of 1", both: true)],
  )))
  grid(
    columns: (1fr, auto), align: bottom, inset: (bottom: 9pt), stroke: (bottom: 1.6pt + ink),
    text(13pt, ink, weight: "semibold")[Independent System Operator],
    text(18pt, ink, weight: "semibold", upper(data.title)),
  )
  v(4pt)
  grid(
    columns: (1fr, 3.1in), column-gutter: 24pt,
    {
      caption[Customer]
      block(below: 6pt, text(12pt, weight: "semibold", wrapped(data.customer.name)))
      wrapped(data.customer.address)
    },
    facts(data.facts, align: (left, right)),
  )
  v(4pt)
  body
}
