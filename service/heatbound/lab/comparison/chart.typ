#let data = json(bytes(sys.inputs.data))
#let words = data.words
#set document(title: words.title, date: none)
#set page(width: 210mm, height: auto, margin: 10mm, fill: white)
#set text(size: 9pt, lang: data.language)

#let (dark, light, alarm, band) = ("#1f4e79", "#8fb4d6", "#b3261e", "#dbe7d3").map(rgb)
#let (plot-width, row-height) = (56mm, 7mm)
#let en = [_E_#sub[n]]

#show "E_n": en
#show regex("U²(ref|оп)"): it => [U²#sub(it.text.trim("U²", at: start))]

#let across(axis, value) = {
  let (low, high) = (axis.first().at(0), axis.last().at(0))
  plot-width * (calc.min(value, high) - low) / (high - low)
}
#let upright(x, stroke) = place(dx: x, line(angle: 90deg, length: 100%, stroke: stroke))
#let plot(axis, body) = grid.cell(
  inset: 0pt,
  block(width: plot-width, height: row-height, {
    set align(left + top)
    for (tick, _) in axis { upright(across(axis, tick), 0.3pt + luma(200)) }
    body
  }),
)
#let scale(axis) = block(width: plot-width, height: 4mm, {
  place(line(length: 100%, stroke: 0.5pt))
  for (tick, label) in axis {
    place(dx: across(axis, tick) - 8mm, dy: 1mm, box(width: 16mm, align(center, text(8pt, label))))
  }
})

#let interval(point, lab) = plot(point.axis, {
  let x(value) = across(point.axis, value)
  let (low, high) = (point.reference - point.uncertainty, point.reference + point.uncertainty)
  place(dx: x(low), rect(width: x(high) - x(low), height: 100%, fill: band))
  upright(x(point.reference), 0.6pt + band.darken(50%))
  let (low, high) = (-1, 1).map(side => x(lab.error_percent + side * lab.uncertainty_percent))
  place(horizon, dx: low, line(length: high - low, stroke: 0.9pt + dark))
  for end in (low, high) {
    place(horizon, dx: end, line(angle: 90deg, length: 2mm, stroke: 0.9pt + dark))
  }
  place(horizon, dx: x(lab.error_percent) - 0.8mm, circle(radius: 0.8mm, fill: dark))
})

#let bars(lab) = plot(data.en_axis, {
  for (value, dy, fill) in ((lab.en, 1.1mm, dark), (lab.en_correlated, 3.6mm, light)) {
    if value == none { continue }
    place(dy: dy, rect(width: across(data.en_axis, value), height: 2.3mm, fill: fill))
    if value > data.en_axis.last().at(0) {
      place(dx: plot-width, dy: dy, polygon(fill: fill, (0mm, 0mm), (2mm, 1.15mm), (0mm, 2.3mm)))
    }
  }
  upright(across(data.en_axis, 1), 1pt + alarm)
})

#let key(fill) = box(rect(width: 4mm, height: 2.3mm, fill: fill))
#let marked(figure) = if figure.ends-with("*") { text(alarm, strong(figure)) } else { figure }

#text(13pt, strong(words.title))

#key(band) #words.band \
#key(dark) #en #words.added #h(4mm) #key(light) #en #words.correlated #h(4mm)
#text(alarm, "*") #en #words.beyond

#for point in data.points {
  line(length: 100%, stroke: 0.4pt)
  (strong(point.title), ..point.summary).join(linebreak())
  grid(
    columns: (1fr, plot-width, plot-width, 12mm, 12mm),
    column-gutter: (4mm, 8mm, 2mm, 0mm),
    align: (left + horizon, center, center, right + horizon, right + horizon),
    ..(words.lab, words.errors, en, key(dark), key(light)).map(it => pad(bottom: 1.5mm, it)),
    ..point.labs.map(lab => (lab.name, interval(point, lab), bars(lab), ..lab.texts.map(marked))).flatten(),
    [], scale(point.axis), scale(data.en_axis),
  )
}
