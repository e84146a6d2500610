//! Slips in how lines stand to each other: indentation, dashes, and lists for maps.

use std::collections::BTreeMap;
use std::ops::Range;

use super::line::{self, Code, body, indent, indented, is_code, is_item, shifted};
use super::repair::{Repair, Trust};

/// The keys whose line is easily left out, since what stands under them seems to speak for itself.
const HEADINGS: &[&str] = &[
    "couplings",
    "components",
    "steps",
    "outputs",
    "inputs",
    "udp",
    "tcp",
    "serial",
    "zenoh",
    "mqtt",
    "names",
];
/// How many lines around a repair show the file's way of indenting.
const CONTEXT: usize = 40;

/// All guesses for the lines `near`. Of two that work, the one that leaves the file tidier is meant.
pub fn repairs(lines: &[String], near: &[usize]) -> Vec<Repair> {
    let step = usual_step(&lines[around(lines, near.first().copied().unwrap_or(0))]);
    let near = || near.iter().copied().filter(|at| is_code(&lines[*at]));
    let mut repairs: Vec<_> = near().flat_map(|at| with_dashes(lines, at)).collect();
    for at in near() {
        repairs.extend(block_comment(lines, at));
        repairs.extend(without_dashes(lines, at));
        repairs.extend(reindented(lines, at, step));
    }
    repairs.retain(|it| it.lines != lines[it.range.clone()]);
    repairs.sort_by_cached_key(|it| (untidiness_added(lines, it, step), it.range.len()));
    repairs.extend(near().take(1).flat_map(|at| moved_out(lines, at)));
    repairs.extend(near().flat_map(|at| headed(lines, at, step)));
    repairs
}

fn around(lines: &[String], at: usize) -> Range<usize> {
    at.saturating_sub(CONTEXT)..lines.len().min(at + CONTEXT)
}

/// By how much each block is further in than the line that holds it.
fn steps(lines: &[String]) -> Vec<usize> {
    let (mut open, mut steps) = (vec![0], Vec::new());
    let mut opener = None;
    for line in lines.iter().filter(|it| is_code(it)) {
        // YAML lets a list start right under its key, but few write it so.
        steps.extend((is_item(line) && opener == Some(indent(line))).then_some(0));
        opener = (!is_item(line) && Code::of(line).text.ends_with(':')).then(|| indent(line));
        open.retain(|it| *it <= indent(line));
        if open.last() != Some(&indent(line)) {
            steps.extend(open.last().map(|outer| indent(line) - outer));
            open.push(indent(line));
        }
    }
    steps
}

fn usual_step(lines: &[String]) -> usize {
    let mut counts = BTreeMap::from([(2, 1)]);
    for step in steps(lines).into_iter().filter(|it| *it > 0) {
        *counts.entry(step).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|(step, count)| (*count, *step == 2)).map_or(2, |(step, _)| step)
}

fn untidiness_added(lines: &[String], repair: &Repair, step: usize) -> isize {
    let odd = |lines: &[String]| steps(lines).iter().filter(|it| **it != step).count() as isize;
    let (first, last) =
        (around(lines, repair.range.start).start, around(lines, repair.range.end).end);
    let mended = [&lines[first..repair.range.start], &repair.lines, &lines[repair.range.end..last]];
    let is_off_the_edge = |lines: &[String]| {
        first == 0 && lines.iter().find(|it| is_code(it)).is_some_and(|it| indent(it) > 0)
    };
    let mended = mended.concat();
    odd(&mended) - odd(&lines[first..last]) + isize::from(is_off_the_edge(&mended))
}

fn guess(
    cause: &str,
    lines: &[String],
    range: Range<usize>,
    mend: impl Fn(&str) -> String,
) -> Repair {
    let mend = |line: &String| if is_code(line) { mend(line) } else { line.clone() };
    let lines = lines[range.clone()].iter().map(mend).collect();
    Repair { cause: cause.to_owned(), trust: Trust::Guess, range, lines }
}

/// The line alone, with what it holds, and with some or all of the lines beside it.
fn extents(lines: &[String], at: usize) -> Vec<Range<usize>> {
    let depth = indent(&lines[at]);
    let all = line::run(lines, at, |it| indent(it) >= depth);
    let beside = all.clone().filter(|it| is_code(&lines[*it]) && indent(&lines[*it]) == depth);
    let ends = beside.take(5).map(|it| line::block(lines, it).end);
    let mut ends: Vec<_> = [at + 1, all.end].into_iter().chain(ends).collect();
    ends.extend(line::after(lines, at).take(2).map(|it| all.end.min(it + 1)));
    ends.sort_unstable();
    ends.dedup();
    ends.into_iter().map(|end| at..end).collect()
}

fn reindented(lines: &[String], at: usize, step: usize) -> Vec<Repair> {
    let (now, previous) = (indent(&lines[at]), line::before(lines, at).next());
    let open =
        previous.into_iter().flat_map(|it| [it].into_iter().chain(line::ancestors(lines, it)));
    let mut depths: Vec<_> = open.take(8).map(|it| indent(&lines[it])).chain([0]).collect();
    if let Some(previous) = previous.map(|it| &lines[it]) {
        let inner = indent(previous) + if is_item(previous) { 2 } else { 0 };
        let code = Code::of(previous).text;
        let opens =
            code.ends_with(':') || code.rsplit(' ').next().is_some_and(|it| it.starts_with('&'));
        if opens {
            depths.extend([inner + step]);
            depths.extend(line::after(lines, at).next().map(|it| indent(&lines[it])));
        }
        depths.push(inner);
    }
    depths.sort_by_key(|it| (it.abs_diff(now), *it));
    depths.dedup();
    let has_tab = lines[at][..now].contains('\t');
    let mut repairs = Vec::new();
    for depth in depths {
        for range in extents(lines, at) {
            let how = if depth < now { "too far" } else { "too little" };
            let which =
                if range.len() == 1 { "this line is" } else { "the lines from here on are" };
            let cause = if has_tab {
                super::kinds::TABS.to_owned()
            } else {
                let spaces = if now == 1 { "space" } else { "spaces" };
                format!("{which} indented {how}: by {now} {spaces}, where {depth} belong")
            };
            let by = depth as isize - now as isize;
            repairs.push(guess(&cause, lines, range, |it| shifted(it, by)));
        }
    }
    repairs
}

fn with_dashes(lines: &[String], at: usize) -> Vec<Repair> {
    let (first, depth) = (&lines[at], indent(&lines[at]));
    if body(first).starts_with('-') || line::before(lines, at).next().is_none() {
        return Vec::new();
    }
    let all =
        line::run(lines, at, |it| indent(it) > depth || (indent(it) == depth && !is_item(it)));
    let first_key = lines[all.clone()].iter().find_map(|it| line::key(it));
    let is_head = |it: &str| line::key(it).is_none() || line::key(it) == first_key;
    let one = "this item of a list lacks its dash";
    let each = "a list belongs here, and each of its items starts with a dash";
    // The dash may have been left out with its space, or have left a blank.
    let outdents: &[usize] = if depth >= 2 { &[0, 2] } else { &[0] };
    let mut repairs = Vec::new();
    for out in outdents {
        let dashed = |it: &str| indented(&format!("- {}", body(it)), depth - out);
        repairs.push(guess(one, lines, at..at + 1, dashed));
        for (is_each_an_item, inward) in [(false, 0), (false, 2), (true, 0), (true, 2)] {
            let is_new = |it: &str| indent(it) == depth && (is_each_an_item || is_head(it));
            let count = lines[all.clone()].iter().filter(|it| is_code(it) && is_new(it)).count();
            let mend = |it: &str| {
                if is_new(it) { dashed(it) } else { shifted(it, inward - *out as isize) }
            };
            repairs.push(guess(if count > 1 { each } else { one }, lines, all.clone(), mend));
        }
    }
    repairs
}

fn without_dashes(lines: &[String], at: usize) -> Vec<Repair> {
    let depth = indent(&lines[at]);
    if !is_item(&lines[at]) {
        return Vec::new();
    }
    let all = line::run(lines, at, |it| indent(it) > depth || (indent(it) == depth && is_item(it)));
    let is_own = |it: &str| indent(it) == depth && is_item(it);
    let bare = |it: &str, depth| indented(&body(it)[2..], depth);
    let previous = line::before(lines, at).next().map(|it| &lines[it]);
    let is_first = previous
        .is_some_and(|it| indent(it) <= depth && !is_item(it) && Code::of(it).text.ends_with(':'));
    let mut repairs = Vec::new();
    let is_entry = |it: &String| !is_own(it) || line::key(&named(&bare(it, 0))).is_some();
    if is_first && lines[all.clone()].iter().all(is_entry) {
        let cause = "a map belongs here, not a list: its entries are `name: …`, without dashes";
        let flush = if previous.is_some_and(|it| indent(it) == depth) { 2 } else { 0 };
        for (own, inner) in [(flush, flush as isize), (flush, flush as isize - 2), (2, 0)] {
            let mend = |it: &str| {
                if is_own(it) { named(&bare(it, depth + own)) } else { shifted(it, inner) }
            };
            repairs.push(Repair { trust: Trust::Likely, ..guess(cause, lines, all.clone(), mend) });
        }
    }
    let cause = "this dash starts a new item, but the line belongs with those beside it";
    for range in [at..at + 1, all] {
        for depth in [depth + 2, depth] {
            let mend = |it: &str| if is_own(it) { bare(it, depth) } else { it.to_owned() };
            repairs.push(guess(cause, lines, range.clone(), mend));
        }
    }
    repairs
}

/// `name: x` as `x:`, and `{ name: x, … }` as `x: { … }`.
fn named(line: &str) -> String {
    let Code { text, comment, .. } = Code::of(line);
    let flow =
        || body(text).strip_prefix('{')?.trim_start().strip_prefix("name: ")?.split_once(',');
    let entry = match (body(text).strip_prefix("name: "), flow()) {
        (Some(name), _) => format!("{name}:{comment}"),
        (_, Some((name, rest))) => format!("{name}: {{{rest}{comment}"),
        _ => return line.to_owned(),
    };
    indented(&entry, indent(line))
}

/// An entry in the middle of a map, which belongs to the map around that.
fn moved_out(lines: &[String], at: usize) -> Option<Repair> {
    let (name, outer) = (line::key(&lines[at])?, line::ancestors(lines, at).next()?);
    let (own, end) = (line::block(lines, at), line::block(lines, outer).end);
    let by = indent(&lines[outer]) as isize - indent(&lines[at]) as isize;
    let moved = lines[own.clone()].iter().map(|it| shifted(it, by));
    Some(Repair {
        cause: format!("`{name}` belongs further out, beside `{}`", line::key(&lines[outer])?),
        trust: Trust::Guess,
        range: at..end,
        lines: lines.get(own.end..end)?.iter().cloned().chain(moved).collect(),
    })
}

fn headed(lines: &[String], at: usize, step: usize) -> Vec<Repair> {
    let Some(depth) = indent(&lines[at]).checked_sub(step) else { return Vec::new() };
    let is_opened =
        |it: usize| indent(&lines[it]) == depth && Code::of(&lines[it]).text.ends_with(':');
    if line::before(lines, at).next().is_some_and(is_opened) {
        return Vec::new();
    }
    let repair = |heading| {
        let mended = format!("{:depth$}{heading}:\n{}", "", lines[at]);
        let cause = format!("the line `{heading}:` is missing above this one");
        Repair::of_line(&cause, Trust::Guess, at, &mended)
    };
    HEADINGS.iter().map(repair).collect()
}

fn block_comment(lines: &[String], at: usize) -> Option<Repair> {
    let marks = [("/*", "*/"), ("<!--", "-->"), ("%{", "%}"), ("\"\"\"", "\"\"\""), ("'''", "'''")];
    let (open, close) = marks.into_iter().find(|(open, _)| body(&lines[at]).starts_with(open))?;
    let is_last = |it: &usize| {
        lines[*it][if *it == at { indent(&lines[at]) + open.len() } else { 0 }..].contains(close)
    };
    let last = (at..lines.len()).take(CONTEXT).find(is_last)?;
    let mend = |it: &str| {
        let words = it.replace(open, "").replace(close, "");
        let words = words.trim().trim_start_matches("* ");
        indented(format!("# {words}").trim_end(), indent(&lines[at]))
    };
    Some(Repair {
        trust: Trust::Certain,
        ..guess(super::kinds::COMMENT, lines, at..last + 1, mend)
    })
}
