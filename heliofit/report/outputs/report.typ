// The page design of the PDF. All text comes from report.json as strings, which typst never reads as markup.

#let report = json("report.json")
#let (ink, grey, rule, blue, red) = ("#1c2430", "#525c69", "#cfd6de", "#005a8c", "#b02e21").map(rgb)
#let (page-width, side) = (210mm, 19mm)
#let width = page-width - 2 * side

// ---- Text

#let is-hash(line) = line.match(regex("^[0-9a-f]{64}$")) != none

// A subscript stands between U+FDD2 and U+FDD3, as in names.py.
#let with-subscripts(part) = {
  for (i, piece) in part.split(regex("[\u{fdd2}\u{fdd3}]")).enumerate() {
    if calc.odd(i) { sub(piece) } else { piece }
  }
}

#let plain(line) = line.replace(regex("[\u{fdd2}\u{fdd3}]"), "")

// Words and the gaps between them. A unit in brackets is one word, and so is a number with its sign of a unit.
#let words(line) = {
  line.matches(regex("\\[[^\\]\n]{1,14}\\]|[^ \n]*\\d (%|°C|K\\b)[^ \n]*|[^ \n]+|[ \n]+")).map(it => it.text)
}
#let is-long(word) = word.len() > 24 and word == plain(word) and word.clusters().len() > 24

// A word stays whole, also at a hyphen or a slash. Only one that is wider than its line breaks, at any letter.
#let typeset(line) = {
  if is-hash(line) { return text(font: "DejaVu Sans Mono", size: 7pt, line) }
  for word in words(line) {
    if word.trim() == "" {
      word
    } else if is-long(word) {
      let loose = word.clusters().join(box())
      if word.len() <= 100 { box(loose) } else { loose }  // a box cannot go on over a page
    } else if word.contains(regex("[-/– ]")) {
      box(with-subscripts(word))
    } else {
      with-subscripts(word)
    }
  }
}

#let shortened(line, most) = {
  let letters = plain(line).replace("\n", " ").clusters()
  typeset(if letters.len() > most { letters.slice(0, most).join() + "…" } else { letters.join(default: "") })
}

#let small(line) = text(size: 8.8pt, fill: grey, typeset(line))
#let subheading(line) = if line != "" { heading(level: 2, typeset(line)) }

// Whole on one page, unless it is tall.
#let together(body, most: 85mm, ..options) = context block(
  width: 100%,
  breakable: measure(body, width: width).height > most,
  ..options,
  body,
)

// ---- Tables

#let gap = 4.5pt
#let widest(lines, style: it => it) = calc.max(0pt, ..lines.dedup().map(line => measure(style(typeset(line))).width))
#let head-cell(body) = text(weight: "semibold", body)

// A column's least width, then that of its cells on one line, and that of its heading too. A number is never broken.
#let extent(head, cells, is-label) = {
  let unbroken(lines, style) = {
    let (long, short) = (true, false).map(wanted => lines.filter(it => (is-long(it) and not is-hash(it)) == wanted))
    calc.max(widest(short, style: style), calc.min(widest(long, style: style), 34mm))
  }
  let pieces = cells.map(cell => if is-label or cell.len() > 24 { words(cell) } else { cell }).flatten()
  let (of-cells, of-head) = (widest(cells), widest((head,), style: head-cell))
  let least = calc.max(
    unbroken(pieces, it => it),
    unbroken(words(head), head-cell),
    calc.min(of-cells / 5, 34mm),
    calc.min(of-head / 4, 90mm), // it is repeated, so it must leave room on a page
  )
  (least, calc.max(least, of-cells), calc.max(least, of-cells, of-head)).map(it => it + 2 * gap + 0.1pt)
}

// Spare room goes first to the cells, then to the headings, and then to all columns alike.
#let shared-out(extents, note) = {
  let widths = extents.map(it => it.first())
  let scale = calc.min(1, width / widths.sum())
  for step in (1, 2) {
    let wants = extents.zip(widths).map(((it, has)) => calc.max(it.at(step) - has, 0pt))
    if scale == 1 and wants.sum() > 0pt {
      // The modest columns get all that they want, and the others share the rest.
      let spare = width - widths.sum()
      for (n, (i, want)) in wants.enumerate().sorted(key: it => it.last()).enumerate() {
        let given = calc.min(want, spare / (wants.len() - n))
        widths.at(i) += given
        spare -= given
      }
    }
  }
  let whole = if widths.sum() < 0.45 * width and widths.len() < 4 and note.len() < 90 { 0.6 * width } else { width }
  widths.map(it => it * scale + calc.max(whole - widths.sum(), 0pt) / widths.len())
}

// The columns in groups that fit the page. Each group repeats the first.
#let groups(extents) = {
  let found = ((0,),)
  for i in range(1, extents.len()) {
    let needed = (found.last() + (i,)).map(j => extents.at(j).first()).sum()
    if needed > width and found.last().len() > 1 { found.push((0,)) }
    found.last().push(i)
  }
  found
}

#let show-table(it) = {
  let grid-of(shown, extents, note) = table(
    columns: shared-out(shown.map(i => extents.at(i)), note),
    align: (x, y) => (if shown.at(x) < it.labels { left } else { right }) + (if y == 0 { bottom } else { top }),
    inset: (x: gap, y: 3.1pt),
    fill: (x, y) => if y == 0 { rgb("#eaf0f5") },
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + blue } else { 0.3pt + rule }),
    table.header(..shown.map(i => head-cell(typeset(it.columns.at(i))))),
    ..for row in it.rows {
      let is-tall = row.any(cell => cell.len() > 300 or cell.matches("\n").len() > 10)
      shown.map(i => table.cell(breakable: is-tall, typeset(row.at(i))))
    },
    // As a footer, the note never stands on a page without its table.
    ..if note != "" {
      let cell = table.cell(colspan: shown.len(), stroke: none, align: left, inset: (x: 0pt, top: 5pt), small(note))
      (table.footer(repeat: false, cell),)
    },
  )
  let tables = {
    set text(size: 9pt, number-width: "tabular")
    set par(leading: 0.45em)
    context {
      let extents = it.columns.enumerate().map(((i, head)) => extent(head, it.rows.map(row => row.at(i)), i < it.labels))
      let parts = groups(extents)
      for shown in parts { block(spacing: 9pt, grid-of(shown, extents, if shown == parts.last() { it.note } else { "" })) }
    }
  }
  subheading(it.heading)
  together(tables, most: 112mm, above: if it.heading == "" { 9pt } else { 5pt }, below: 8pt)
}

// ---- Other blocks

#let entry((line, reason)) = {
  typeset(line)
  if reason != "" { block(above: 5pt, emph(typeset(reason))) }
}

#let marked(colour, body) = together(
  fill: colour.lighten(93%),
  stroke: (left: 2pt + colour),
  inset: (x: 8pt, y: 6pt),
  spacing: 7pt,
  body,
)

#let show-items(it) = {
  let body = list(..it.entries.map(entry))
  subheading(it.heading)
  if it.tone == "" { body } else { marked(red, if it.entries.len() == 1 { entry(it.entries.first()) } else { body }) }
}

// In two columns where no line would then have to be broken.
#let show-facts(it) = {
  let column(entries, value-width: auto) = grid(
    columns: (auto, value-width),
    column-gutter: 9pt,
    row-gutter: 0.55em,
    ..entries.map(((label, value)) => (text(fill: grey, typeset(label)), typeset(value))).flatten(),
  )
  subheading(it.heading)
  context {
    let halves(at) = (it.entries.slice(0, at), it.entries.slice(at))
    let needed(at) = halves(at).map(half => measure(column(half)).width + 0.1pt)
    let middle = calc.ceil(it.entries.len() / 2)
    let at = (middle, middle - 1).find(at => 0 < at and at < it.entries.len() and needed(at).sum() + 14pt <= width)
    if at == none { return column(it.entries, value-width: 1fr) }
    let first = calc.min(calc.max(width / 2, needed(at).first() + 14pt), width - needed(at).last())
    grid(columns: (first, width - first), ..halves(at).map(column))
  }
}

#let show-signature(it) = together(above: 20mm, grid(
  columns: (3fr, 1.6fr, 3fr),
  column-gutter: 8mm,
  inset: (top: 4pt),
  stroke: (top: 0.5pt + ink),
  small(it.labels.first()) + for line in it.signer { linebreak() + strong(typeset(line)) },
  ..it.labels.slice(1).map(small),
))

#let show-plot(it) = block(breakable: false, spacing: 11pt, context {
  let picture = image(it.file, width: width)
  align(center, if measure(picture).height > 215mm { image(it.file, height: 215mm) } else { picture })
  block(above: 3pt, par(leading: 0.45em, small(it.caption)))
})

#let show-block(it) = {
  if it.kind == "text" {
    par(typeset(it.text))
  } else if it.kind == "heading" {
    subheading(it.text)
  } else if it.kind == "equation" {
    subheading(it.heading)
    together(inset: (left: 8mm, y: 2pt), text(size: 10.5pt, par(leading: 0.8em, it.lines.map(typeset).join(linebreak()))))
  } else {
    (table: show-table, items: show-items, facts: show-facts, signature: show-signature, plot: show-plot).at(it.kind)(it)
  }
}

// ---- The page

#let name = (report.kind, report.number).filter(it => it != "").join(" ")
#let (year, month, day) = report.date
#set document(
  title: plain(report.title),
  author: report.laboratory.slice(0, calc.min(1, report.laboratory.len())),
  description: name,
  date: datetime(year: year, month: month, day: day),
)
#set text(
  font: ("Libertinus Serif", "DejaVu Sans"),
  size: 10pt,
  fill: ink,
  lang: report.language,
  hyphenate: false,
  ligatures: false,
  overhang: false,
)
#set sub(typographic: false, size: 0.72em, baseline: 0.2em)
#set par(leading: 0.55em, spacing: 8pt)
#set list(spacing: 6pt, marker: text(fill: blue, "•"))
#show heading: set text(fill: ink, weight: "semibold")
#show heading.where(level: 1): it => block(
  width: 100%,
  above: 17pt,
  below: 8pt,
  sticky: true,
  inset: (bottom: 4pt),
  stroke: (bottom: 0.6pt + blue),
  text(size: 13pt, fill: blue, it.body),
)
#show heading.where(level: 2): it => block(above: 11pt, below: 6pt, sticky: true, text(size: 10pt, it.body))
#set page(
  paper: "a4",
  margin: (x: side, top: 20mm, bottom: 21mm),
  header: context {
    set text(size: 8.5pt, fill: grey)
    let is-first = here().page() == 1
    grid(
      columns: (1fr, auto),
      column-gutter: 6mm,
      align: bottom,
      if not is-first { shortened(report.laboratory.at(0, default: ""), 70) },
      if report.draft != "" {
        box(fill: red, inset: (x: 6pt, y: 3.5pt), text(size: 10pt, fill: white, weight: "bold", report.draft))
      },
    )
  },
  footer: context {
    set text(size: 8.5pt, fill: grey)
    set par(leading: 0.4em)
    grid(
      columns: (1fr, auto, if name.len() > 45 { auto } else { 1fr }),
      column-gutter: 5mm,
      align: (left, center, right),
      inset: (top: 5pt),
      grid.hline(stroke: 0.3pt + rule),
      typeset(name),
      text(fill: red, weight: "bold", report.footer),
      (report.words.page, str(here().page()), report.words.of, str(counter(page).final().first())).join(" "),
    )
  },
)

// A very long name or address stands below the amendment, which must be on page one.
#let is-crowded = report.laboratory.len() > 8 or report.laboratory.sum(default: "").len() > 500
#let laboratory = {
  let set-line((i, line)) = if i == 0 { text(size: 12pt, weight: "semibold", typeset(line)) } else { small(line) }
  report.laboratory.enumerate().map(set-line).join(linebreak())
}
#block(width: 100%, inset: (bottom: 8pt), stroke: (bottom: 1.6pt + blue), below: 13pt, context {
  let logo = if report.logo {
    let tall = image("logo.png", height: 15mm)
    pad(right: 5mm, if measure(tall).width > 45mm { image("logo.png", width: 45mm) } else { tall })
  }
  let kind = text(size: 16pt, weight: "semibold", fill: blue, report.kind)
  if report.number != "" { kind += linebreak() + text(size: 12pt, weight: "semibold", typeset(report.number)) }
  set par(leading: 0.45em)
  grid(
    columns: (auto, 1fr, calc.min(measure(kind).width + 5mm, 70mm)),
    align: (horizon, horizon, horizon + right),
    logo,
    if not is-crowded { laboratory },
    pad(left: 4mm, kind),
  )
})
#if report.amendment != none {
  together(stroke: 1pt + ink, inset: 8pt, below: 13pt, {
    let (line, reason) = report.amendment.entries.first()
    text(size: 11pt, strong(report.amendment.heading + ". " + typeset(line)))
    block(above: 6pt, typeset(reason))
  })
}
#if is-crowded { par(laboratory) }
#if report.title != report.kind {
  block(below: 11pt, par(leading: 0.45em, text(size: 15pt, weight: "semibold", typeset(report.title))))
}
#show-facts(report.facts)
#for banner in report.banners { marked(red, strong(typeset(banner))) }

#let first-annex = report.sections.position(it => it.annex)
#for (i, section) in report.sections.enumerate() {
  if i == first-annex { pagebreak(weak: true) }
  let body = {
    heading(level: 1, if not section.annex { str(i + 1) + "\u{2002}" } + typeset(section.title))
    section.blocks.map(show-block).join()
  }
  if section.blocks.any(it => it.kind == "signature") { together(body, most: 150mm, above: 17pt) } else { body }
}
#align(center, block(above: 14pt, small(report.words.end)))
