//! The slips that lie within one line. Of two that explain a line equally well, the earlier is named.

use super::Kind;
use super::Way::{self, Anywhere, Bare, By};
use crate::yaml::slips::brackets;
use crate::yaml::slips::line::Code;
use crate::yaml::slips::repair::Trust::{self, Certain, Final, Guess, Likely};

pub const COMMENT: &str = "a comment starts with `#` in YAML";
pub const TABS: &str = "YAML is indented with spaces, not tabs";

/// Words that stand for parts of patterns.
pub const SHORTHANDS: &[(&str, &str)] = &[
    ("BEFORE_KEY", r"(^\s*(?:- +)?|[{\[,]\s*)"),
    ("LEAD", r"\s*(?:- +)?"),
    ("PORT", r"NAME\.NAME"),
    ("NAME", r"(?:<<|[\wÀ-ɏ]+(?:-\w+)*)"),
    ("NUMBER", r"-?[\d.]+"),
];

const fn kind(trust: Trust, cause: &'static str, ways: &'static [Way]) -> Kind {
    Kind { cause, trust, may_be_silent: false, unless: &[], ways }
}

const fn silent(trust: Trust, cause: &'static str, ways: &'static [Way]) -> Kind {
    Kind { cause, trust, may_be_silent: true, unless: &[], ways }
}

#[rustfmt::skip]
pub const KINDS: &[Kind] = &[
    // What editors and word processors bring.
    kind(Certain, TABS, &[
        Bare(r"^( *)\t", "$1  "), Bare(r"^( *)\t", "$1    "), Bare(r"^( *)\t", "$1"),
        Bare(r"^( *)\t", "$1      "), Bare(r"^( *)\t", "$1        "), Bare(r"(\S *)\t", "$1 "),
    ]),
    kind(Certain, "this line holds a no-break space, or another that only looks like an ordinary one", &[
        Anywhere("[\u{a0}\u{2000}-\u{200a}\u{202f}\u{3000}]", " "),
    ]),
    kind(Certain, "this line holds an invisible character: type it anew", &[
        Anywhere("[\u{ad}\u{200b}-\u{200f}\u{2060}\u{feff}]", ""),
    ]),
    kind(Certain, "this is a fence from a Markdown page: remove it", &[Bare(r"^\s*```\w*$", "")]),
    silent(Certain, "these are curly quotes, and YAML knows only straight ones", &[
        Anywhere("[“”„‟«»″＂]", "\""), Anywhere("[‘’‚´′]", "'"),
    ]),
    silent(Likely, "backticks are no quotes in YAML", &[Bare("`([^`]*)`", "\"$1\"")]),
    kind(Certain, "this arrow is a single character: type `-` and `>`", &[
        Anywhere("[→⇒⟶⟹➔➜➝➞➡↦\u{f0e0}]\u{fe0f}?", "->"),
    ]),
    kind(Certain, "this is a typographic dash, such as an en dash: type a plain `-`", &[
        Anywhere("[‐‑‒–—―−－]", "-"),
    ]),
    kind(Certain, "this is a full-width character: type the plain one", &[By(narrowed)]),
    kind(Likely, "an array's type is written as in `f64x8`", &[
        Bare(r"\b([a-z]\d+|bool) ?(?:\[(\d+)\]|× ?(\d+))", "$1x$2$3"),
    ]),

    // Lists.
    kind(Likely, "an item of a list starts with one dash and a space", &[
        Bare(r"^(\s*)(?:[*+•·◦▪]|\d+[.)])\s+", "$1- "),
        Bare(r"^(\s*)(?:--|->|- -) *(PORT *->|from:|\{)", "$1- $2"),
    ]),
    kind(Likely, "a space is missing after the dash", &[Bare(r"^(\s*)-([^\s>-])", "$1- $2")]),
    kind(Likely, "each item of a list has a line and a dash of its own", &[
        Bare(r"(?m)^( *)(- PORT *-> *PORT)(?: *[,;] *| +)(?:- +)?(PORT *->)", "$1$2\n$1- $3"),
        Bare(r"(?m)^( *)(- \{[^{}]*\}) *,? *(?:- +)?\{", "$1$2\n$1- {"),
        Bare(r"^(\s*)(NAME:) +(- .*)$", "$1$2\n$1  $3"),
    ]),

    // Other languages. A `$` also starts NMEA sentences and a broker's own topics, or is for a shell.
    Kind { unless: &["text:", "const:", "$SYS", "-c,"], ..silent(Final, "an environment variable is written `${NAME}`", &[
        Anywhere(r"\$([A-Z_][A-Z\d_]*:-[^\s,\x22}]+)", "${$1}"),
        Anywhere(r"\{\$(\w+)\}|\$\((\w+(?::-[^)]*)?)\)|%([A-Z_]\w+)%|\$env:(\w+)", "${$1$2$3$4}"),
        Anywhere(r"\$([A-Z_]\w*)", "${$1}"),
    ]) },
    Kind { unless: &["text:", "-c,"], ..silent(Final, "only a shell reads `~` as the home folder", &[
        Anywhere(r"([ \x22'\[])~/", "$1${HOME}/"),
    ]) },
    silent(Certain, COMMENT, &[
        Anywhere(r"^(\s*)(?:/\*+|<!--|\(\*) *(.*?) *(?:\*+/|-->|\*\))$", "$1# $2"),
        Anywhere(r"^(\s*)(?://+|%+ |;+|--+ |!|(?i:rem) ) *(.*)$", "$1# $2"),
        Anywhere(r"^(\s*)(?:%+|--)($|[^{}-].*)$", "$1# $2"),
        Bare(r"^([^#]*?\S);?(\s*)(?:/\*+|<!--) *(.*?) *(?:\*+/|-->)$", "$1 $2# $3"),
        Bare(r"^([^#]*?\S);?(\s+)(?://+|%+|;+|-- ) *([^\s,\]}].*)$", "$1$2# $3"),
    ]),
    silent(Likely, COMMENT, &[Bare(r"^([^#]*?[^\s:/])(?://|; ) *([A-Za-z][^:\]}]*)$", "$1 # $2")]),
    silent(Likely, "a space is missing before the `#` of this comment", &[Bare(r"^([^#]*[^\s#])(#.*)$", "$1 $2")]),
    silent(Likely, "a line ends without `;` or `,` in YAML", &[Bare(r" *[;,]$", "")]),
    kind(Likely, "a space is missing after the colon", &[Bare(r"BEFORE_KEY(NAME) *:([^\s:=/\\]|/[^/])", "$1$2: $3")]),
    kind(Likely, "a key is followed by `:` in YAML, not by `=`", &[Bare(r"BEFORE_KEY(NAME) *(?::? ?=>?) *", "$1$2: ")]),
    kind(Likely, "a key is followed by one colon", &[Bare(r"BEFORE_KEY(NAME) *(?:;|::)(?: +|$)", "$1$2: ")]),
    kind(Likely, "an environment variable is written `${NAME}`", &[Anywhere(r"(^|[^$])(\{[A-Z_]+:-)", "$1$$2")]),
    silent(Certain, "this `${` is never closed", &[Anywhere(r"(\$\{[^\s\x22}]*)(\x22|\s|$)", "$1}$2")]),
    // In a layout a backslash is an escape.
    Kind { may_be_silent: !cfg!(windows), unless: &["text:", "const:", r"\\.\"], ..kind(Final, "this is a Windows path: name the file as this machine has it, with `/` for `\\`", &[By(portable_paths)]) },

    // Numbers and addresses.
    kind(Likely, "a number is written without a separator for its thousands", &[Anywhere(r"(\b[1-9]\d{0,2})[,' ](000)\b", "$1$2")]),
    kind(Likely, "this is a decimal comma, and a number needs a point", &[Anywhere(r"((?:^|[^\w.])\d+),(\d+(?:$|[^\d.]))", "$1.$2")]),
    kind(Likely, "a number is written without a separator for its thousands", &[Anywhere(r"(: -?[1-9]\d{0,2})[,' _](\d{3})\b", "$1$2")]),
    kind(Certain, "an address is no URL: write host:port", &[
        Anywhere(r"\b(?i:udp|tcp|https?|mqtt)[46]?://([^\s\x22,/@]+)/?($|[\s\x22,])", "$1$2"),
    ]),
    kind(Likely, "an address is host:port, without the name of its protocol", &[Anywhere(r"([ \x22])(?:udp|tcp)[:/]([\w$])", "$1$2")]),
    kind(Likely, "a path is no URL", &[Anywhere(r"\b(?:file|serial)://", "")]),
    kind(Likely, "all of a machine's addresses are written 0.0.0.0", &[Anywhere(r"\*(:\d+)", "0.0.0.0$1")]),
    kind(Likely, "a Zenoh endpoint is no URL: write `tcp/host:port`", &[Anywhere(r"\b(tcp|udp|tls|quic):/*", "$1/"), Anywhere(r"\b(?:zenoh|https?)://", "tcp/")]),
    kind(Likely, "an address is host:port, with a colon and no space", &[
        Anywhere(r"(\d+\.\d+\.\d+\.\d+|localhost)(?: *: +| +:?|[;,.] ?)(\d{2,5})\b", "$1:$2"),
    ]),
    kind(Likely, "put an IPv6 address in quotes", &[Bare(r"( )((?:\w+/)?\[[\w:%]*:[\w:%]*\]:\d+)", "$1\"$2\"")]),

    // Couplings.
    kind(Likely, "a coupling is written from its output to its input, with `->`", &[Anywhere(r"(PORT) *<[-=]+ *(PORT)", "$2 -> $1")]),
    kind(Likely, "a coupling is written `output -> input`, with this arrow", &[
        Anywhere(r"(^\s*- +\x22?|couplings: *\[ *)(?:from +)?(PORT)(?: *(?:[=~>:,|]+|--+>?|->>|- >|<->) *| +(?:to |- )? *)(PORT)", "$1$2 -> $3"),
    ]),
    kind(Likely, "a coupling is an item of a list, written `- output -> input`", &[
        Bare(r"^(\s*)(PORT)(?: *(?:[=~>:,]+|-->) *| +to +)(PORT)$", "$1- $2 -> $3"),
        Bare(r"^(\s*)- +[\[({] *(PORT) *(?:[,:]|->) *(PORT) *[\])}]$", "$1- $2 -> $3"),
    ]),
    kind(Likely, "a coupling with several ports on one side has `from` and `to`, with a list", &[
        Bare(r"^(\s*- +)(PORT) *-> *\[? *(PORT(?:, *PORT)+) *\]?$", "$1{ from: $2, to: [$3] }"),
        Bare(r"^(\s*- +)\[? *(PORT(?:, *PORT)+) *\]? *-> *(PORT)$", "$1{ from: [$2], to: $3 }"),
    ]),
    kind(Guess, "a coupling has either an arrow alone, or `from` and `to` with its other keys", &[
        Bare(r"^(\s*)- +(?:from: *)?(PORT) *-> *(PORT):?$", "$1- from: $2\n$1  to: $3"),
        Bare(r"^(\s*)- +(PORT) *-> *(PORT),? +(NAME: .*)$", "$1- { from: $2, to: $3, $4 }"),
        Bare(r"\{ *(PORT) *-> *(PORT)", "{ from: $1, to: $2"),
    ]),
    kind(Guess, "a coupling has one arrow", &[Bare(r"^(\s*- +)(PORT *-> *PORT) *-> *(PORT)$", "$1$2")]),

    // Steps.
    kind(Likely, "`clamp` takes a map of `min` and `max`", &[
        Bare(r"clamp(?:: *)?[\[(] *(NUMBER), *(NUMBER) *[\])]", "clamp: { min: $1, max: $2 }"),
    ]),
    kind(Likely, "a step's options follow a colon, without parentheses", &[Bare(r"(\w)\(\)", "$1"), Bare(r"(\w)\(([^(),]+)\)", "$1: $2")]),

    // Brackets, quotes and commas.
    kind(Likely, "`#` starts a comment, so put a colour such as \"#ff8000\" in quotes", &[By(quoted_colour)]),
    silent(Likely, "a quote on this line lacks its partner", &[By(brackets::pair_quotes)]),
    kind(Likely, "the brackets on this line do not match", &[By(brackets::exchange)]),
    kind(Likely, "a bracket on this line is never closed", &[By(brackets::close)]),
    kind(Likely, "a bracket on this line is never opened", &[By(brackets::open)]),
    kind(Likely, "this bracket has no partner", &[By(brackets::remove)]),
    kind(Likely, "put a layout's text in double quotes", &[Bare(r"^(LEADtext: +)([^\x22'|>].*)$", "$1\"$2\"")]),
    kind(Likely, "items in brackets are separated by commas", &[Bare(r"([\[{].*?) *; *", "$1, ")]),
    kind(Likely, "this comma has nothing before it", &[Bare(r"([,\[{]) *,", "$1")]),
    kind(Likely, "a list stands in square brackets", &[
        Bare(r"\(([^()]*)\)", "[$1]"),
        Bare(r"\{ *(?:x|width|w): *(NUMBER), *(?:y|height|h): *(NUMBER) *\}", "[$1, $2]"),
    ]),
    kind(Guess, "a map belongs here, not a list: it stands in braces", &[
        Bare(r"\[([^\[\]]*)\]", "{$1}"), Bare(r"^([^\[]*)\[(.*)\]$", "$1{$2}"), Bare(r"\(([^()]*)\)", "{$1}"),
        Bare(r"\[((?:[^\[\]]*\[[^\[\]]*\])+[^\[\]]*)\]", "{$1}"),
    ]),
    kind(Guess, "a list belongs here, not a map: it stands in square brackets", &[
        Bare(r"\{([^{}]*)\}", "[$1]"), Bare(r"^([^{]*)\{(.*)\}$", "$1[$2]"),
    ]),
    kind(Guess, "a colon is missing after the key", &[Bare(r"^(LEADNAME)$", "$1:"), Bare(r"BEFORE_KEY(NAME) +([^\s:])", "$1$2: $3")]),
    kind(Guess, "a comma is missing between two items", &[Bare(r"([\w\x22'\]}])( +(?:[\w\x22'\[{*&$]|-\d))", "$1,$2")]),
    kind(Guess, "several values make a list, which stands in square brackets", &[
        Bare(r"^(LEADNAME: +)([^\[{].*,.*)$", "$1[$2]"),
        Bare(r"^(LEADNAME: +)(\[.*\], *\[.*\])$", "$1[$2]"),
        Bare(r"(NAME: +)(NUMBER)(?:, *| *[x×] *| +)(NUMBER)", "$1[$2, $3]"),
        Bare(r"(NAME: +)(PORT) +(?:and|&|\+) +(PORT)", "$1[$2, $3]"),
        Bare(r"(NAME: +)(PORT(?:, *PORT)+)", "$1[$2]"),
    ]),
    kind(Guess, "keys on one line stand in braces", &[
        Bare(r"^(LEADNAME: +)(NAME: .*)$", "$1{ $2 }"), Bare(r"^(\s*- +)(NAME: .*)$", "$1{ $2 }"),
    ]),
    kind(Guess, "outside braces, each key has a line of its own", &[
        Bare(r"(?m)^( *)(NAME: .*?),? +(NAME: )", "$1$2\n$1$3"),
        Bare(r"(?m)^( *)- (NAME: .*?),? +(NAME: )", "$1- $2\n$1  $3"),
    ]),
    kind(Guess, "each item of a list has a line and a dash of its own", &[Bare(r"^(\s*)(- .*?)(?:, *| +- +)(\w.*)$", "$1$2\n$1- $3")]),
    kind(Guess, "a key in these braces belongs further out, on a line of its own", &[
        Bare(r"^(\s*)(NAME: *\{.*), *(NAME: [^{}]*?) *\}$", "$1$2 }\n$1$3"),
        Bare(r"^(\s*)(NAME: *\{ *)(NAME: [^{},]*), *(.*)$", "$1$2$4\n$1$3"),
    ]),
    kind(Guess, "this reads like a comment, which starts with `#`", &[
        Bare(r"^(\s*)([A-Za-z][\w,.'-]*(?: [A-Za-z][\w,.'-]*){2,})$", "$1# $2"),
        Bare(r"^(.*?[^\s:-]  +)([A-Za-z(].*)$", "$1# $2"),
        Bare(r"^(.*?[^\s:-] +)(\([A-Za-z].*\))$", "$1# $2"),
    ]),
];

fn quoted_colour(line: &str) -> Vec<String> {
    let quoted = || {
        let (before, after) = line.split_once(": #")?;
        let (digits, rest) = after.split_at_checked(6)?;
        digits
            .chars()
            .all(|c| c.is_ascii_hexdigit())
            .then(|| format!("{before}: \"#{digits}\"{rest}"))
    };
    quoted().into_iter().collect()
}

fn narrowed(line: &str) -> Vec<String> {
    let Code { text, comment, .. } = Code::of(line);
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '。' => '.',
        '、' => ',',
        '【' => '[',
        '】' => ']',
        _ => c,
    };
    // A full-width colon brings its own space.
    let spaced = text.replace("： ", "：").replace('：', ": ");
    [text, spaced.trim_end()].map(|it| it.chars().map(narrow).collect::<String>() + comment).into()
}

/// The path with slashes, and then with ever fewer of its folders.
fn portable_paths(line: &str) -> Vec<String> {
    let Code { text, comment, .. } = Code::of(line);
    let Some(first) = text.find('\\') else { return Vec::new() };
    let opens = ["\"", "'", ": ", ", ", "[", ":-"];
    let start = opens.iter().filter_map(|it| Some(text[..first].rfind(it)? + it.len())).max();
    let (before, path) = text.split_at(start.unwrap_or(first));
    let path = path.replace("\\\\", "/").replace('\\', "/");
    let is_file = |it: &str| it.contains('.') || it.contains(":/") || it.starts_with("/dev/");
    let folders = path.match_indices('/').map(|(at, _)| at + 1);
    let starts = [0].into_iter().chain(folders).filter(|_| is_file(&path)).take(12);
    starts.map(|at| [before, &path[at..], comment].concat()).collect()
}
