// Numbers, claims, tables and figures. What does not hold in this run carries the label <false>,
// which build.py looks for.

#import "results.typ": *

#let grey = luma(45%)

#let plain(body) = {
  if type(body) == str { return body }
  if body.has("children") { return body.children.map(plain).join(default: "") }
  if body.func() == smartquote { return "'" }
  plain(body.at("text", default: body.at("body", default: " ")))
}

#let flag(words) = [#metadata(words)<false>]

// A missing number is reported with the heading that it stands under.
#let lacking = {
  context {
    let above = query(selector(heading).before(here()))
    flag("n/a under: " + if above == () { "Abstract" } else { plain(above.last().body) })
  }
  text(fill: grey)[n/a]
}

// Words that the results must bear out.
#let claim(holds, body) = if holds { body } else {
  flag(plain(body))
  text(fill: grey)[#body#super[‡]]
}

// A passage that compares our numbers with published ones, for which stand-in data give no ground.
#let compared(chapter, body) = if on-stand-ins(chapter) {
  emph[A comparison with the published results is left out here: it needs the papers' data.]
} else { body }

#let num(x, digits: 0) = {
  if type(x) == str { return x }
  if not known(x) { return lacking }
  let figures = str(int(calc.round(calc.abs(x) * calc.pow(10, digits))))
  figures = "0" * calc.max(digits + 1 - figures.len(), 0) + figures
  let cut = figures.len() - digits
  let units = figures.slice(0, cut).rev().clusters().chunks(3).map(array.join).join(",").rev()
  if x < 0 and figures.contains(regex("[1-9]")) { "−" }
  units + if digits > 0 { "." + figures.slice(cut) }
}
#let one = num.with(digits: 1)
#let two = num.with(digits: 2)
#let three = num.with(digits: 3)
#let percent(x, digits: 0) = [#num(x, digits: digits)%]
#let pvalue(p) = if rising(p, 0.001) { "<0.001" } else { three(p) }

// A table's cell, which may be empty.
#let entry(x, digits: 0) = if type(x) == str or known(x) { num(x, digits: digits) } else { "" }

// A heading over several columns.
#let over(columns, body) = table.cell(
  colspan: columns,
  align: center,
  inset: (bottom: 0pt),
  block(width: 100%, stroke: (bottom: 0.4pt), inset: (bottom: 3pt), body),
)

// A table of `lines`, whose first `labels` columns name its rows. A repeated first label is left
// out. The columns numbered in `words` are wider, and set to the left.
#let tabulate(caption, head, lines, labels: 1, note: [], words: ()) = {
  let body = if lines == () { lacking } else {
    let width = lines.first().len()
    let cells = lines.enumerate().map(((i, line)) => {
      let again = labels > 1 and i > 0 and line.first() == lines.at(i - 1).first()
      if again { ("", ..line.slice(1)) } else { line }
    })
    set text(size: 9pt, hyphenate: false)
    set par(justify: false, leading: 0.5em)
    table(
      columns: (auto,) * labels + range(labels, width).map(j => if j in words { 2fr } else { 1fr }),
      align: (j, _) => bottom + if j < labels or j in words { left } else { center },
      stroke: none,
      inset: (x: 3.5pt, y: 3.2pt),
      table.hline(stroke: 0.8pt),
      table.header(..head.flatten()),
      table.hline(stroke: 0.4pt),
      ..cells.flatten(),
      table.hline(stroke: 0.8pt),
    )
  }
  let foot = block(width: 100%, above: 6pt, {
    set par(leading: 0.55em)
    align(left, text(size: 8.5pt, note))
  })
  figure(body + foot, caption: caption, kind: table, placement: auto)
}

// Rows of `ratio-tests`, with three columns for each hypothesis.
#let ratio-table(caption, head, tests, note: []) = {
  let hypotheses = column(tests, "test").dedup()
  let lines = tests.map(test => (test.group, test.case)).dedup().map(((group, case)) => {
    let cells = hypotheses.map(hypothesis => {
      let found = where(tests, group: group, case: case, test: hypothesis)
      if found == () { return ("",) * 3 }
      let test = found.first()
      let local = three(test.local) + if test.degenerate { super[†] } else { hide(super[†]) }
      (
        if reversed(test) { strong(local) } else { local },
        two(test.maximised).split(",").first().replace(" ", ""),
        entry(test.published, digits: 2),
      )
    })
    (group, case, ..cells.flatten())
  })
  tabulate(
    caption,
    ([], [], hypotheses.map(over.with(3)), head, ([LMC], [MMC], [Publ.]) * hypotheses.len()),
    lines,
    labels: 2,
    note: [Publ. is the published LMC p-value, and bold marks one of ours on the other side of 5%.
      † marks a degenerate larger fit, and ≥ a lower bound, from a search that stopped early. #note],
  )
}

#let picture(chapter, name, caption, width: 100%) = {
  let path = "figures/" + chapter + "/" + name + ".pdf"
  let body = if written(chapter, path) { image("/" + path, width: width) } else { lacking }
  figure(body, caption: caption, kind: image, placement: auto)
}
