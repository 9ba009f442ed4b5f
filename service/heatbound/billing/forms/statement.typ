#let data = json(bytes(sys.inputs.data))
#let (grey, faint, blue, red) = (luma(90), luma(205), rgb("#17508c"), rgb("#a11616"))

#set document(title: data.title + " " + data.subtitle)
#set text(size: 10pt, lang: data.language, number-type: "lining", number-width: "tabular")
#set par(leading: 0.5em)
#set page(
  paper: "a4",
  margin: (left: 18mm, right: 12mm, top: 13mm, bottom: 17mm),
  footer: context {
    set text(7pt, grey)
    grid(
      columns: (1fr, auto),
      column-gutter: 1em,
      [#data.running \ #data.trace],
      [#data.page #counter(page).display("1 / 1", both: true)],
    )
  },
)

// A long word may break anywhere, rather than run out of its cell.
#show regex("\S{26,}"): it => it.text.clusters().map(box).join()

#let titled(title, body, note: "") = {
  if title != "" { block(sticky: true, above: 1.5em, below: 0.6em, strong(title)) }
  body
  if note != "" { block(above: 0.6em, text(7.5pt, grey, note)) }
}

#let pairs(part, y: 2.2pt) = titled(part.title, if part.rows.len() > 0 {
  let is-pair = part.rows.first().len() > 1
  grid(
    columns: if is-pair { (auto, 1fr) } else { 1fr },
    column-gutter: 1.2em,
    inset: (y: y),
    ..part.rows.enumerate().map(((index, row)) => if is-pair {
      let name = if index > 0 and part.rows.at(index - 1).first() == row.first() { "" } else { row.first() }
      (context box(width: calc.min(measure(name).width, 50mm), text(grey, name)), row.last())
    } else { row }).flatten(),
  )
})

#let figures(part, columns, x: 3pt, y: 2.2pt) = titled(part.title, note: part.note, if part.rows.len() > 0 {
  let offset = int(part.head.len() > 0)
  table(
    columns: columns,
    inset: (x: x, y: y),
    align: (column, row) => (if part.is_figure.at(column) { right } else { left }) + (
      if row < offset { bottom } else { top }
    ),
    stroke: (_, row) => (
      top: if row - offset in part.strong or row <= offset { 0.6pt } else { 0.3pt + faint },
      bottom: 0.6pt,
    ),
    ..if offset == 1 { (table.header(..part.head),) },
    ..part.rows.enumerate().map(((index, row)) => row.map(
      cell => if index in part.strong { strong(cell) } else { cell },
    )).flatten(),
  )
})

// The type shrinks until every figure fits on one line. The codes take the room that is left.
#let daily(part) = layout(size => {
  let count = part.head.len() - 1
  let widths = range(count).map(column => calc.max(
    measure(part.head.at(column)).width,
    ..part.rows.map(row => measure(strong(row.at(column))).width),
  ))
  let codes = calc.min(28mm, calc.max(
    measure(part.head.last()).width, ..part.rows.map(row => measure(row.last()).width),
  ))
  let room = size.width - (count + 1) * 5pt
  let scale = calc.min(1, room / (widths.sum() + codes))
  let spare = (room - scale * (widths.sum() + codes)) / (count + 1)
  set text(size: scale * 0.99em)
  figures(part, (..widths.map(width => width * scale + 5pt + spare), 1fr), x: 2.5pt, y: 2.5pt)
})

#let chart(plot) = block(breakable: false, titled(plot.title, pad(left: 11mm, top: 2mm, bottom: 4mm, layout(size => {
  let (height, pitch) = (34mm, size.width / plot.labels.len())
  set text(7pt, grey)
  box(width: 100%, height: height, {
    for (index, tick) in plot.ticks.enumerate() {
      let y = height * (1 - index / (plot.ticks.len() - 1))
      place(dy: y, line(length: 100%, stroke: 0.3pt + faint))
      place(dx: -21mm, dy: y - 2.5pt, box(width: 20mm, align(right, tick)))
    }
    for (index, lower, value, upper) in plot.days {
      place(dx: pitch * index, dy: height * (1 - upper), rect(
        width: pitch, height: height * (upper - lower), fill: blue.lighten(68%),
      ))
      place(dx: pitch * index, dy: height * (1 - value), line(length: pitch, stroke: 0.7pt + blue))
    }
    for (index, label) in plot.labels.enumerate() {
      place(dx: pitch * (index + 0.5) - 10mm, dy: height + 4pt, box(width: 20mm, align(center, label)))
    }
  })
}))))

#text(15pt, strong(data.title))
#if data.subtitle != "" { block(above: 0.8em, text(11pt, data.subtitle)) }
#for notice in data.notices {
  block(width: 100%, inset: 6pt, above: 0.8em, stroke: 0.8pt + red, text(red, strong(notice)))
}
#pairs(data.heading, y: 2.6pt)
#for part in data.payables {
  set text(size: if part.head.len() > 5 { 8pt } else { 10pt })
  for columns in range(1, part.head.len()).chunks(6) {
    let pick(cells) = (0, ..columns).map(column => cells.at(column))
    let piece = (head: pick(part.head), rows: part.rows.map(pick), is_figure: pick(part.is_figure))
    block(above: 1.5em, breakable: false, figures(part + piece, (auto, ..(1fr,) * columns.len()), y: 4pt))
  }
}
#for part in data.explanations { text(9pt, pairs(part)) }
#block(above: 1.5em, sticky: true, text(8pt, grey, data.assumptions))
#block(above: 14mm, breakable: false, grid(
  columns: (1fr, 1fr),
  column-gutter: 14mm,
  ..(data.supplier, data.customer).map(party => stack(
    spacing: 3pt, party, v(9mm), line(length: 100%, stroke: 0.5pt), text(7pt, grey, data.signature),
  )),
))

#set text(8.5pt)
#for circuit in data.circuits {
  pagebreak()
  block(below: 0.7em, text(12pt, strong(circuit.details.title)))
  pairs(circuit.details + (title: ""), y: 1.8pt)
  daily(circuit.days)
  if circuit.chart != none { chart(circuit.chart) }
  block(above: 1.2em, breakable: false, grid(
    columns: (1fr, 1fr, 1.15fr),
    column-gutter: 5mm,
    ..circuit.summaries.map(part => figures(part, (1fr, auto))),
  ))
  block(above: 1.2em, breakable: false, figures(circuit.counters, (auto, auto, auto, auto, 1fr, 1fr), x: 5pt))
}
