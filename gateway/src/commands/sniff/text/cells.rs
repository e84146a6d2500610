//! A line as cells, and the signs between them.

/// `gaps` has one more than `cells`: the first is before them all, and the last after.
pub struct Line<'a> {
    pub text: &'a str,
    pub gaps: Vec<&'a str>,
    pub cells: Vec<&'a str>,
}

pub fn number(cell: &str) -> Option<f64> {
    cell.parse::<f64>().ok().filter(|it| it.is_finite() || !cell.contains(|c: char| c.is_numeric()))
}

/// A cell such as `X12.5mm` as its runs of letters and the runs between them.
pub fn runs(cell: &str) -> Vec<&str> {
    let is_letter = |c: char| c.is_alphabetic() || c == '_';
    let (mut runs, mut rest) = (Vec::new(), cell);
    while let Some(first) = rest.chars().next() {
        let run;
        (run, rest) =
            rest.split_at(rest.find(|c| is_letter(c) != is_letter(first)).unwrap_or(rest.len()));
        runs.push(run);
    }
    runs
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str) -> Self {
        let is_inside = |c: char| c.is_alphanumeric() || "._+-".contains(c);
        let (mut gaps, mut cells, mut gap_start, mut at) = (Vec::new(), Vec::new(), 0, 0);
        loop {
            let rest = &text[at..];
            let len = rest.find(|c| !is_inside(c)).unwrap_or(rest.len());
            let is_empty_cell =
                text[gap_start..at].ends_with([',', ';']) && rest.starts_with([',', ';', '*']);
            if is_empty_cell || rest[..len].contains(char::is_alphanumeric) {
                gaps.push(&text[gap_start..at]);
                cells.push(&rest[..len]);
                gap_start = at + len;
            }
            let Some(first) = rest.chars().next() else { break };
            at += len.max(first.len_utf8());
        }
        gaps.push(&text[gap_start..]);
        Self { text, gaps, cells }
    }

    /// What lines of one kind share, however their numbers are padded.
    pub fn skeleton(&self) -> Vec<String> {
        self.gaps.iter().map(|gap| gap.replace(' ', "")).collect()
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| number(cell).is_some() || cell.contains(char::is_numeric))
    }

    /// Whether `:` or `=` follows this cell, which is no number.
    pub fn is_label(&self, at: usize) -> bool {
        self.gaps[at + 1].trim_start_matches([' ', '"', '\'', ']', ')']).starts_with([':', '='])
            && self.cells[at].starts_with(|c: char| c.is_alphabetic() || c == '_')
            && self.cells[at].matches(char::is_numeric).count() < 4
    }

    pub fn has_nmea_checksum(&self) -> bool {
        let Some((body, sum)) = self.text.rsplit_once('*') else { return false };
        let expected = body.bytes().skip(1).fold(0, |all, byte| all ^ byte);
        body.starts_with(['$', '!']) && sum.eq_ignore_ascii_case(&format!("{expected:02x}"))
    }
}
