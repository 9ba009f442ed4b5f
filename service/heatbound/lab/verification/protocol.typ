#let data = json(bytes(sys.inputs.data))
#let (alarm, caution) = (rgb("#b3261e"), rgb("#8a5a00"))
#let colours = (failed: alarm, missing: caution, not_counted: caution, incomplete: caution)

#set document(title: data.title, date: none)
#set text(size: 10pt, lang: data.language, hyphenate: false)
#set page(
  paper: "a4",
  margin: (left: 20mm, right: 12mm, top: 15mm, bottom: 20mm),
  footer: context text(8pt)[#data.title #h(1fr) #counter(page).display("1 / 1", both: true)],
)
#set heading(numbering: "1")
#show heading: set text(10.5pt)

#show regex("(m³/h|м³/ч)"): box

#let section(it) = block(breakable: it.rows.len() > 15, above: 5mm, {
  heading(it.title)
  set text(8.5pt)
  if it.note != "" { block(sticky: true, it.note) }
  let sides = it.align.clusters().map(side => if side == "<" { left } else { right })
  let rows = it.rows.zip(it.statuses).map(((row, status)) => row.map(cell => text(
    fill: colours.at(status, default: black),
    weight: if status == "failed" { "bold" } else { "regular" },
    cell,
  )))
  context table(
    // The page's width is shared out by what each column needs.
    columns: array.zip(it.headings, ..rows).map(column => (
      (calc.max(..column.map(cell => measure(cell).width)) + 7pt).pt() * 1fr
    )),
    align: (x, y) => horizon + if y == 0 { center } else { sides.at(x) },
    inset: (x: 3pt, y: 3.5pt),
    stroke: 0.4pt,
    fill: (x, y) => if y == 0 { luma(240) },
    table.header(..it.headings),
    ..rows.flatten(),
  )
})

#align(center)[
  #data.organisation

  #text(14pt, strong(data.title))
]
#v(2mm)
#grid(columns: (54mm, 1fr), column-gutter: 3mm, row-gutter: 2.4mm, ..data.facts.flatten())

#for it in data.operations + data.results { section(it) }

#if data.findings.len() > 0 {
  heading(data.findings_title)
  set text(9pt)
  list(..data.findings)
}

#block(breakable: false, above: 6mm, {
  let colour = colours.at(data.verdict, default: black)
  rect(width: 100%, inset: 3mm, stroke: 0.8pt + colour, text(colour, strong(data.conclusion)))
  v(6mm)
  grid(
    columns: (2fr, 1fr, 1fr),
    column-gutter: 8mm,
    align: center + bottom,
    ..data.signature.map(((_, value)) => grid.cell(stroke: (bottom: 0.4pt), inset: 1.5mm, value)),
    ..data.signature.map(((label, _)) => pad(top: 1mm, text(8pt, label))),
  )
})
