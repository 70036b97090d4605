// How each element of a page is set in a PDF. `pdf.py` hands over the page as a tree.
#let source = json(bytes(sys.inputs.document))
#let (ink, soft, hairline) = (rgb("#1c2430"), rgb("#566173"), rgb("#d3d9e2"))
#let pixel = 0.7pt
#let bottom-margin = if source.has_spelled { 30mm } else { 22mm }

#set document(title: source.title, keywords: "camsift")
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, fill: ink)
#set text(lang: "en", hyphenate: false, ligatures: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set list(spacing: 0.7em)
#set page(paper: "a4", margin: (x: 20mm, top: 18mm, bottom: bottom-margin), footer: context {
  set text(size: 8pt, fill: soft)
  let numbers = [Page #counter(page).display("1 of 1", both: true)]
  grid(columns: (1fr, auto), column-gutter: 2em, box(width: 100%, clip: true, outset: (y: 3pt), source.title), numbers)
  if source.has_spelled {
    block(above: 0.5em)[A letter that this PDF's fonts lack is given by its Unicode number, after
      “U+”. The HTML version shows the letter itself.]
  }
})
#show heading.where(level: 1): set text(size: 13.5pt)
#show heading.where(level: 1): set block(
  above: 1.5em, below: 0.8em, width: 100%, stroke: (bottom: 0.8pt + ink), inset: (bottom: 4pt),
)
#show heading.where(level: 2): set text(size: 11pt)

#let paragraph(body, class) = if "caution" in class {
  let (edge, ground) = if "warning" in class { ("#9c1f1f", "#fbeaea") } else { ("#8a5a00", "#fdf6e7") }
  block(width: 100%, inset: 5pt, spacing: 0.7em, fill: rgb(ground), stroke: (left: 2.5pt + rgb(edge)),
    text(size: 0.92em, body))
} else { par(body) }

#let reference(body, href) = {
  let target = label(href.slice(1))
  link(target, body + context [ (page~#counter(page).at(target).first())])
}

#let set-table(node, render) = {
  set text(size: 0.86em)
  block(breakable: not node.is_short, table(
    columns: node.shares.map(share => if share == 0 { auto } else { share * 1fr }),
    stroke: (x: none, top: none, bottom: 0.4pt + hairline),
    inset: (left: 0pt, right: 6pt, y: 3.5pt),
    ..if node.header.len() > 0 { (table.header(..node.header.map(render)),) },
    ..node.cells.map(cell => table.cell(breakable: node.splits_rows, render(cell))),
  ))
}

#let set-figure(node, body) = {
  let widths = node.inner.filter(each => type(each) == dictionary and each.tag == "drawing")
  let width = calc.max(130, ..widths.map(each => each.width)) * pixel
  box(width: width + 12pt, inset: (right: 12pt, y: 4pt), baseline: top,
    text(size: 8.5pt, fill: soft, body))
}

#let render(node) = {
  if type(node) == str { return text(node) }
  let tag = node.tag
  if tag == "breakable" { return node.pieces.map(text).join(box()) }
  if tag == "br" { return linebreak() }
  if tag == "table" { return set-table(node, render) }
  if tag == "drawing" { return box(image(bytes(node.svg), format: "svg", width: node.width * pixel)) }

  let (class, parts) = (node.class, node.inner.map(render))
  let body = parts.sum(default: [])
  if "soft" in class { body = text(fill: soft, body) }
  if "hash" in class { body = text(size: 0.94em, body) }
  if "figure" in class { body = align(right, body) }

  if tag in ("td", "dd", "li", "span", "body") { body }
  else if tag == "code" { text(font: ("DejaVu Sans Mono", "DejaVu Sans"), size: 0.78em, body) }
  else if tag in ("b", "th") { strong(body) }
  else if tag == "p" { paragraph(body, class) }
  else if tag == "a" { reference(body, node.href) }
  else if tag == "dt" { text(fill: soft, body) }
  else if tag == "dl" {
    set text(size: 0.9em)
    grid(columns: (auto, 1fr), column-gutter: 1em, row-gutter: 0.6em, ..parts)
  }
  else if tag == "ul" and "key" in class {
    set text(size: 8.5pt, fill: soft)
    list(marker: none, body-indent: 0pt, ..node.inner.map(item => item.inner.map(render).join(h(4pt))))
  }
  else if tag == "ul" { list(..parts) }
  else if tag == "h1" { block(below: 0.9em, text(size: 19pt, weight: "bold", body)) }
  else if tag == "h2" { heading(level: 1, body) }
  else if tag == "h3" { heading(level: 2, body) }
  else if tag == "figure" { set-figure(node, body) }
  else if tag == "figcaption" { block(above: 4pt, body) }
  else if tag in ("section", "article", "header", "div") {
    if "new-page" in class { pagebreak(weak: true) }
    set text(size: 10pt) if "schedule" in class
    // The label goes on the heading, so that it names the page on which the section starts.
    if "id" in node { [#parts.first()#label(node.id)] + parts.slice(1).sum(default: []) } else { body }
    parbreak()
  }
  else { panic("no layout for the element " + tag) }
}

#render(source.body)
