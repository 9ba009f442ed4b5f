// Places come from chart.py, from 0 to 1.
#set page(width: 270mm, height: auto, margin: 10mm, fill: white)
#set text(size: 9pt)

#let alarm = rgb("#c62828")
#let palette = gradient.linear(..color.map.viridis)
#let ink(index, count) = palette.sample(85% * index / calc.max(count - 1, 1))

#let dot(paint, rated: true) = circle(
  radius: 1.8pt, fill: if rated { paint } else { white }, stroke: 0.7pt + paint,
)
#let ring = circle(radius: 3.4pt, stroke: 0.7pt + alarm)

#let panel(circuit, data, width, height) = {
  let at(x, y) = (x * width, (1 - y) * height)
  let centred(point, body) = place(
    dx: point.at(0) - 10mm, dy: point.at(1) - 3mm,
    box(width: 20mm, height: 6mm, align(center + horizon, body)),
  )
  pad(left: 9mm, top: 6mm, bottom: 9mm, box(width: width, height: height, {
    let limit = circuit.limit
    if limit != none {
      place(rect(width: width, height: (1 - limit.y) * height, fill: alarm.lighten(94%)))
    }
    for (x, label) in circuit.x_ticks {
      place(line(start: at(x, 0), end: at(x, 1), stroke: 0.3pt + luma(205)))
      centred((x * width, height + 2.5mm), label)
    }
    for (y, label) in circuit.y_ticks {
      place(line(start: at(0, y), end: at(1, y), stroke: 0.3pt + luma(205)))
      centred((-4mm, (1 - y) * height), label)
    }
    place(rect(width: width, height: height, stroke: 0.5pt + luma(90)))
    centred((width / 2, -3mm), strong(data.title))
    centred((width / 2, height + 7mm), [flow, m³/h])
    if limit != none {
      let dashed = (paint: alarm, thickness: 0.9pt, dash: "dashed")
      place(line(start: at(0, limit.y), end: at(1, limit.y), stroke: dashed))
    }
    for (index, dots) in data.lines.enumerate() {
      let paint = ink(index, data.lines.len())
      for (from, to) in dots.windows(2) {
        place(line(start: at(..from.at("at")), end: at(..to.at("at")), stroke: 1.1pt + paint))
      }
      for point in dots {
        centred(at(..point.at("at")), dot(paint, rated: point.rated))
        if point.over { centred(at(..point.at("at")), ring) }
      }
    }
  }))
}

#let key(sign, label) = box[#box(height: 6pt, align(horizon, sign)) #label #h(3mm)]

#for circuit in json(bytes(sys.inputs.data)) {
  block(above: 8mm, text(size: 12pt, weight: "bold", circuit.title))
  [Δt, #circuit.delta_t_means: #h(2mm)]
  for (index, label) in circuit.legend.enumerate() {
    key(line(length: 5mm, stroke: 1.5pt + ink(index, circuit.legend.len())), label)
  }
  key(dot(black, rated: false), [outside the rated range])
  if circuit.limit != none { key(ring, text(alarm)[over the #circuit.limit.label]) }
  let (width, height) = if circuit.panels.len() == 1 { (150mm, 75mm) } else { (72mm, 55mm) }
  grid(
    columns: 3, column-gutter: 2mm, row-gutter: 2mm,
    ..circuit.panels.map(data => panel(circuit, data, width, height)),
  )
}
