#import "exhibits.typ": *

#let name = [How Many Regimes?]
#let subtitle = [Tests for Markov switching, replicated and extended]
#let authors = "The regimetest contributors"

#set document(title: [#name #subtitle], author: authors, date: none)
#set page(paper: "a4", margin: (x: 2.7cm, y: 2.6cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", region: "gb")
#set par(justify: true, leading: 0.78em, spacing: 0.78em, first-line-indent: 1.4em)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)")
#set list(indent: 0.6em, spacing: 0.9em)
#set cite(form: "prose")
#set place(clearance: 1.8em)
#show heading: set block(above: 1.7em, below: 0.9em)
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 2): set text(size: 11pt)
#show math.equation.where(block: true): set block(spacing: 1.1em)
#show list: set block(spacing: 1em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: set text(size: 10pt)
#show raw: set text(size: 1.02em)
#show ref: it => if it.element != none and it.element.func() == math.equation {
  link(it.target)[equation~#numbering("(1)", ..counter(math.equation).at(it.target))]
} else { it }

#align(center)[
  #v(1em)
  #text(size: 20pt, name)
  #v(0.3em)
  #text(size: 13pt, subtitle)
  #v(1em)
  #authors
]

#if differences != () {
  block(stroke: 0.8pt, inset: 9pt, width: 100%, above: 1.5em)[
    #set text(size: 10pt)
    *This copy was built with #differences.join(", ", last: " and ").* Its tables, figures and
    numbers come from that run, but its words describe the committed one. Words that do not hold
    here are #text(fill: grey)[grey and marked#super[‡]], and a number that the run lacks is "n/a".
    #if "stand-in data" in differences [
      Other series stand in for some of the papers', as the credit under each exhibit says. Those
      exhibits are no evidence on the series that the text names.
    ]
  ]
}

#include "sections/abstract.typ"
#include "sections/introduction.typ"
#include "sections/models.typ"
#include "sections/simulations.typ"
#include "sections/output.typ"
#include "sections/synchronisation.typ"
#include "sections/nasdaq.typ"
#include "sections/replication.typ"
#include "sections/additions.typ"
#include "sections/limits.typ"

#set text(size: 10pt)
#bibliography("references.bib", title: [References], style: "apa")
