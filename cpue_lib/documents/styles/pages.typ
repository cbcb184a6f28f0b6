// Where pages end. Typst alone moves whatever does not fit to the next page, however much that leaves blank.

#let plain-page = (width: 6.5in, height: 9.2in, top: 0.9in)
#let tight-padding = 2pt

// The ways to set an exhibit: each has a height in points, and a cost for departing from its natural look.
#let ways(item) = {
  let height(scale) = measure(width: plain-page.width, {
    set image(width: scale * 100%) if item.kind == "figure"
    item.lead + item.body
  }).height.pt()
  if item.kind == "turned" { return ((height: 0, cost: 0),) }
  let full = height(1)
  let natural = (height: full, cost: 0)
  if item.kind == "table" {
    (natural, (height: full - 2 * item.rows * (row-padding - tight-padding).pt(), cost: 0.05, tight: true))
  } else if item.kind == "figure" {
    let drawing = 2 * (full - height(0.5))
    // Below these scales the lettering is too small to read.
    let smaller = (0.95, 0.9, 0.85, 0.8, 0.75, 0.7)
    (natural, ..smaller.map(s => (height: full - (1 - s) * drawing, cost: 0.02 + 7 * calc.pow(1 - s, 2), scale: s)))
  } else { (natural,) }
}

// The cheapest way to set all the exhibits in order, from `start` points down a page.
#let plan(items, start) = {
  let (page, gap) = (plain-page.height.pt() - 3, 20)
  let blank(used) = if used == 0 { 0 } else {
    let share = 1 - used / page
    2 * share * share + 30 * calc.max(share - 0.42, 0)
  }
  let states = ((used: start, cost: 0, steps: ()),)
  for item in items {
    let best = (:)
    let options = ways(item)
    let lowest = options.last().height
    for way in options {
      for state in states {
        for fresh in (false, true) {
          if item.kind == "turned" and not fresh { continue }
          let top = if fresh or state.used == 0 { 0 } else { state.used + gap }
          let (used, cost) = (top + way.height, state.cost + way.cost + if fresh { blank(state.used) + 0.03 } else { 0 })
          let split = used > page
          if split and item.kind == "table" {
            // The caption needs some rows under it, and so does the header that repeats.
            if page - top < 190 { continue }
            // A table that a page can hold is worth a blank half page.
            if lowest <= page { cost += 25 }
            while used > page {
              if used - page < 40 { cost += 0.3 }
              used += 40 + calc.min(1.2 * way.height / item.rows, 100) - page
            }
          } else if split {
            if top > 0 { continue }
            (used, cost) = (page, cost + 5)
          }
          // Of the plans that end at about the same height, only the cheapest can matter.
          let key = str(int(used / 12))
          if key not in best or cost < best.at(key).cost {
            best.insert(key, (used: used, cost: cost, steps: state.steps + (way + (fresh: fresh, split: split),)))
          }
        }
      }
    }
    states = best.values()
  }
  states.sorted(key: state => state.cost).first().steps
}

#let set-exhibit(item, step) = if item.kind == "turned" { page(flipped: true, item.lead + item.body) } else {
  if step.at("fresh", default: false) { pagebreak(weak: true) }
  item.lead
  set image(width: step.at("scale", default: 1) * 100%) if item.kind == "figure"
  set table(inset: (y: tight-padding)) if "tight" in step
  show figure: set block(breakable: step.split)
  item.body
}

// An exhibit among prose. Planning each of those would take more passes than Typst makes.
#let lone-exhibit(item) = context {
  let tall = item.kind == "table" and measure(item.body, width: plain-page.width).height > 0.4 * plain-page.height
  set-exhibit(item, (split: tall))
}

// Each item has a `kind`, its `rows`, the headings that `lead` to it, and a `body`.
#let exhibits(name, ..items) = {
  // The empty block stays behind on the last page of prose, wherever the first exhibit goes.
  block(height: 0pt, above: 0pt, below: 0pt, [#metadata(none)#label(name)])
  context {
    // A start that is given spares Typst the passes that it needs to find one.
    let start = if name in sys.inputs { float(sys.inputs.at(name)) } else {
      query(label(name)).map(mark => calc.max((mark.location().position().y - plain-page.top).pt(), 0)).at(0, default: none)
    }
    // The first pass knows no places yet, and would only be thrown away.
    if start != none {
      [#metadata((name, str(start)))<start>]
      for (item, step) in items.pos().zip(plan(items.pos(), start)) { set-exhibit(item, step) }
    }
  }
}

// The summary keeps to one page. If it cannot share that with the abstract, the abstract moves to the cover.
#let front(head, foot, title, abstract, summary) = context {
  let share(body) = measure(body, width: plain-page.width).height / plain-page.height
  let (first, whole) = (share(title + abstract), share(summary))
  let with-abstract = align(center, head) + { set text(10pt); abstract } + align(center, foot)
  let crowded = share(title + abstract + summary) > 0.99
  let moved = crowded and share(with-abstract) < 0.99 and (share(title + summary) < 0.99 or first < 0.5)
  if moved {
    page(header: none, footer: none, {
      v(1fr)
      align(center, head)
      v(1fr)
      { set text(10pt); abstract }
      v(1fr)
      align(center, foot)
    })
  } else { cover(head, foot) }
  title
  if not moved { abstract }
  if crowded and not moved and whole < 0.99 and 0.5 < first and first < 1 { pagebreak(weak: true) }
  summary
}
