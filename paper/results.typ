// Reading the chapters' results. Another run may lack a table, a row or a column. Whatever is
// absent reads as NaN, which fails every comparison here and prints as "n/a".

#let differences = json(bytes(sys.inputs.at("differences", default: "[]")))
#let absent = float.nan
#let known(x) = type(x) in (int, float) and not float(x).is-nan()

#let manifest(chapter) = json("/data/results/" + chapter + "/manifest.json")
#let written(chapter, path) = path in manifest(chapter).files
#let parameter(chapter, name) = manifest(chapter).parameters.at(name, default: absent)
#let on-stand-ins(chapter) = "standing in for" in json.encode(manifest(chapter).data)

// The credit of the named data sets, as the chapter recorded it.
#let source(chapter, ..names) = {
  let credits = names.pos().map(name => manifest(chapter).data.at(name).source)
  "Data: " + credits.dedup().join("; ") + "."
}

#let parse(cell) = {
  if cell.match(regex("^-?\d+(\.\d+)?(e[-+]?\d+)?$")) != none { float(cell) } else { cell }
}

// A table's rows, as dictionaries. `labels` names its leading columns, which stay text. With
// several lines of headings, a column's name joins them, as in "ours/LMC".
#let rows(chapter, name, ..labels, headings: 1) = {
  let (path, labels) = ("data/results/" + chapter + "/" + name + ".csv", labels.pos())
  if not written(chapter, path) { return () }
  let lines = csv("/" + path)
  let columns = range(labels.len(), lines.first().len())
  let names = columns.map(j => {
    lines.slice(0, headings).map(line => line.at(j)).filter(part => part != "").join("/")
  })
  lines
    .slice(headings)
    .filter(line => columns.any(j => line.at(j) != ""))
    .map(line => (labels.zip(line) + names.zip(columns.map(j => parse(line.at(j))))).to-dict())
}

// Every published number, beside ours.
#let ledger = csv("/data/results/replication.csv", row-type: dictionary).map(row => (
  row + (published: float(row.published), rebuilt: float(row.rebuilt), se: parse(row.se))
))

#let get(row, column) = {
  let value = row.at(column, default: "")
  if value == "" { absent } else { value }
}
#let where(rows, ..labels) = rows.filter(row => {
  labels.named().pairs().all(((name, value)) => get(row, name) == value)
})
#let column(rows, name) = rows.map(row => get(row, name))
#let cell(rows, name, ..labels) = column(where(rows, ..labels), name).at(0, default: absent)
#let has(text, part) = type(text) == str and text.contains(part)

// The first number in a cell such as "≥ 0.51" or "0.040 (399) ?".
#let leading(x) = if type(x) == str { float(x.find(regex("\d+(\.\d+)?"))) } else { x }

#let whole(values) = values.len() > 0 and values.all(known)
#let total(values) = if whole(values) { values.sum() } else { absent }
#let mean(values) = total(values) / calc.max(values.len(), 1)
#let least(values) = if whole(values) { calc.min(..values) } else { absent }
#let most(values) = if whole(values) { calc.max(..values) } else { absent }
#let count(items, holds) = if items.len() > 0 { items.filter(holds).len() } else { absent }
#let size(items) = count(items, item => true)
#let every(items, holds) = items.len() > 0 and items.all(holds)

// Whether the numbers are all there, and each is below the next.
#let rising(..values) = whole(values.pos()) and values.pos().windows(2).all(((a, b)) => a < b)
#let rejects(p) = known(p) and p <= 0.05
#let stands(p) = rising(0.05, p)

// The likelihood-ratio tests of an application. A borderline local test goes by its longer run.
#let ratio-tests(chapter, name) = {
  rows(chapter, name, "group", "case", "test", headings: 2).map(row => {
    let longer = get(row, "ours/more draws")
    row + (
      local: leading(if has(longer, regex("\d")) { longer } else { get(row, "ours/LMC") }),
      maximised: get(row, "ours/MMC"),
      published: get(row, "paper/LMC"),
      degenerate: has(get(row, "ours/larger fit"), "†"),
      of-one: row.test.starts-with("1 "),
    )
  })
}
#let reversed(test) = known(test.published) and rejects(test.local) != rejects(test.published)
