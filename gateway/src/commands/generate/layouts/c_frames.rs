//! C that writes or reads one frame. The cursor is `c`, and the ports are in `ports`.

use devsgw_codecs::Endian;
use devsgw_codecs::layout::{
    Algorithm, Checksum, Field, Finish, Flag, PortField, Rows, Size, Stretch, Word,
};

use super::c_values::{self as values, block, expect, is_big, put_bytes, scalar_type, store};
use super::parts::Part;
use super::ports_of;
use super::shape::{Scalar, Shape};

/// One frame, and the struct's member for each port.
pub struct Statements<'a> {
    pub parts: &'a [Part<'a>],
    pub words: &'a [String],
}

fn put(word: Word, value: &str) -> String {
    format!("dgl_put(c, {value}, {}, {});\n", word.size, is_big(word.endian))
}

fn get(word: Word) -> String {
    format!("dgl_get(c, {}, {})", word.size, is_big(word.endian))
}

fn fit(word: Word, value: &str) -> String {
    format!("dgl_fit(c, {value}, {}, false)", 8 * word.size)
}

/// A single bit is 0 or 1, whatever the port's sign.
fn has_sign(flag: &Flag) -> bool {
    Scalar::of(&flag.ty).kind == 'i' && flag.bits.len() > 1
}

/// The checksum that stands at the variable `at`, of the frame that ends at the cursor.
fn checksum(checksum: Checksum, endian: Endian, stretch: Stretch, at: &str) -> String {
    let place = |at: i32, more: i64| match at {
        0.. => (i64::from(at) + more).to_string(),
        _ => format!("(int32_t)c->at - {}", -(i64::from(at) + more)),
    };
    let to = stretch.to.map_or(format!("(int32_t){at}"), |to| place(to, 1));
    let (range, big) =
        (format!("c, {}, {to}", place(stretch.from.unwrap_or(0), 0)), is_big(endian));
    let sum = |size, finish, is_xor| {
        let sign = match finish {
            Finish::Inverted => "~",
            Finish::Negated => "0 - ",
            _ => "",
        };
        format!("{sign}dgl_sum({range}, {size}, {big}, {is_xor})")
    };
    match checksum.algorithm() {
        Algorithm::Xor(size, finish) => sum(size, finish, true),
        Algorithm::Sum(size, finish) => sum(size, finish, false),
        Algorithm::Crc(crc) => format!(
            "dgl_crc({range}, {}, {:#x}, {:#x}, {}) ^ {:#x}",
            crc.width, crc.poly, crc.init, crc.refin, crc.xorout
        ),
        _ => format!("dgl_fletcher({range}, {big})"),
    }
}

impl Statements<'_> {
    fn place(&self, port: usize) -> String {
        format!("ports->{}", self.words[port])
    }

    fn mark(&self, port: usize) -> String {
        format!("if (dgl_stores(c)) ports->has.{} = true;\n", self.words[port])
    }

    /// The rows that have ports, each with the conditions that all and that any have a value.
    fn filled<'r>(&self, rows: &'r Rows) -> Vec<(u64, &'r [Field], String, String)> {
        let each = rows.rows.iter().filter_map(|(index, row)| {
            let flags: Vec<_> =
                ports_of(row).iter().map(|it| format!("ports->has.{}", self.words[*it])).collect();
            (!flags.is_empty()).then(|| (*index, &row[..], flags.join(" && "), flags.join(" || ")))
        });
        each.collect()
    }

    fn count(&self, of: usize) -> String {
        match &self.parts[of] {
            Part::Field(Field::Port(it), _) if it.ty.is_text() => {
                values::length(&self.place(it.port))
            }
            Part::Field(Field::Port(it), _) => format!("{}.count", self.place(it.port)),
            Part::Field(Field::Rows(rows), _) => self
                .filled(rows)
                .iter()
                .fold("0u".into(), |sum, (.., any)| format!("{sum} + ({any})")),
            _ => "0".into(),
        }
    }

    fn write_field(&self, field: &Field) -> String {
        match field {
            Field::Const(bytes, _) => put_bytes(bytes),
            Field::Count(word, of) => put(*word, &fit(*word, &self.count(*of))),
            Field::Port(PortField { port, ty, raw, is_padded, .. }) => {
                let value = values::write(&Shape::binary(ty, *raw), &self.place(*port), 1);
                match field.fixed_size().filter(|_| *is_padded) {
                    Some(size) => block(
                        "",
                        &format!(
                            "size_t start = c->at;\n{value}dgl_fill(c, 0, {size} - (c->at - start));\n"
                        ),
                    ),
                    None => value,
                }
            }
            Field::Bits(word, flags) => {
                let each = flags.iter().map(|flag| {
                    let (place, bits) = (self.place(flag.port), &flag.bits);
                    format!(
                        "word |= dgl_fit(c, (uint64_t){place}, {}, {}) << {};\n",
                        bits.len(),
                        has_sign(flag),
                        bits.start
                    )
                });
                block(
                    "",
                    &format!(
                        "uint64_t word = 0;\n{}{}",
                        each.collect::<String>(),
                        put(*word, "word")
                    ),
                )
            }
            Field::Rows(rows) => {
                let each = self.filled(rows).into_iter().map(|(index, row, all, any)| {
                    let fields: String = row.iter().map(|field| self.write_field(field)).collect();
                    let index = put(rows.index, &format!("{index}u"));
                    block(
                        &format!("if ({any})"),
                        &format!("dgl_require(c, {all});\n{index}{fields}"),
                    )
                });
                each.collect()
            }
            blank => blank
                .fixed_size()
                .map(|size| format!("dgl_fill(c, 0, {size});\n"))
                .unwrap_or_default(),
        }
    }

    /// `counter` is the variable that counts these frames.
    pub fn write(&self, counter: &str) -> String {
        let (mut all, mut lengths, mut checksums) = (String::new(), String::new(), String::new());
        for (position, part) in self.parts.iter().enumerate() {
            let at = format!("at{position}");
            all += &match part {
                Part::Literal(literal) => put_bytes(literal),
                Part::LineFeed => put_bytes(b"\n"),
                Part::Cell(port, shape) => values::write(shape, &self.place(*port), 1),
                Part::Nmea(start) => {
                    format!(
                        "dgl_print_int(c, dgl_nmea(c, {start}), 8, DGL_HEX | DGL_UPPER | DGL_ZEROS, 2);\n"
                    )
                }
                Part::Field(Field::Counter(word), _) => put(*word, counter),
                Part::Field(field @ Field::Total(word, uncounted), _) => {
                    let size =
                        fit(*word, &format!("c->at > {uncounted} ? c->at - {uncounted} : 0"));
                    lengths += &format!(
                        "dgl_patch(c, {at}, {size}, {}, {});\n",
                        word.size,
                        is_big(word.endian)
                    );
                    format!("size_t {at} = c->at;\n{}", self.write_field(field))
                }
                Part::Field(field @ Field::Checksum(it, endian, stretch), _) => {
                    let sum = checksum(*it, *endian, *stretch, &at);
                    checksums += &format!(
                        "dgl_patch(c, {at}, {sum}, {}, {});\n",
                        it.size(),
                        is_big(*endian)
                    );
                    format!("size_t {at} = c->at;\n{}", self.write_field(field))
                }
                Part::Field(field, _) => self.write_field(field),
            };
        }
        all + &lengths + &checksums
    }

    fn read_field(&self, field: &Field) -> String {
        match field {
            Field::Const(bytes, _) => expect(bytes),
            Field::Port(PortField { port, ty, raw, .. }) => {
                values::read(&Shape::binary(ty, *raw), &self.place(*port), 1, true)
                    + &self.mark(*port)
            }
            Field::Bits(word, flags) => {
                let each = flags.iter().map(|flag| {
                    let (scalar, bits) = (Scalar::of(&flag.ty), &flag.bits);
                    let value = format!(
                        "dgl_low(word >> {}, {}, {})",
                        bits.start,
                        bits.len(),
                        has_sign(flag)
                    );
                    let value =
                        format!("dgl_fit(c, {value}, {}, {})", scalar.bits, scalar.kind == 'i');
                    store(&self.place(flag.port), &scalar_type(scalar), &value)
                        + &self.mark(flag.port)
                });
                block(
                    "",
                    &format!(
                        "uint64_t word = {};\n(void)word;\n{}",
                        get(*word),
                        each.collect::<String>()
                    ),
                )
            }
            Field::Rows(rows) => {
                let each = rows.rows.iter().map(|(index, row)| {
                    let fields: String = row.iter().map(|field| self.read_field(field)).collect();
                    block(&format!("if (row == {index}u)"), &fields) + "else "
                });
                let body = format!(
                    "uint64_t row = {};\n{}dgl_require(c, false);\n",
                    get(rows.index),
                    each.collect::<String>()
                );
                block("while (c->at < end && !c->status)", &body)
            }
            Field::SkipRest => "c->at = end;\n".into(),
            blank => format!("dgl_skip(c, {});\n", blank.fixed_size().unwrap_or(0)),
        }
    }

    /// A field of `size` bytes, which is an expression.
    fn read_varying(&self, field: &Field, size: &str) -> String {
        let padding =
            field.fixed_size().map(|room| format!("dgl_skip(c, {room} - (size_t)({size}));\n"));
        let body = format!(
            "size_t end = c->at + (size_t)({size});\n{}dgl_require(c, c->at == end);\n{}",
            self.read_field(field),
            padding.unwrap_or_default()
        );
        block(
            &format!(
                "if (dgl_require(c, !total || c->at + {size} <= total) && dgl_has(c, {size}))"
            ),
            &body,
        )
    }

    /// `most` is the size of the longest binary frame.
    pub fn read(&self, most: usize) -> String {
        let (mut all, mut checks) = (String::new(), String::new());
        let is_counted = |position| {
            self.parts
                .iter()
                .any(|it| matches!(it, Part::Field(Field::Count(_, of), _) if *of == position))
        };
        let varies = |it: &Part<'_>| match it {
            Part::Field(Field::Count(..) | Field::Total(..), _) => true,
            _ => matches!(it, Part::Field(_, Size::Rest(_))),
        };
        if self.parts.iter().any(varies) {
            all += "uint32_t total = c->is_whole ? (uint32_t)c->size : 0;\n";
            checks += "dgl_require(c, !total || c->at == total);\n";
        }
        for (position, part) in self.parts.iter().enumerate() {
            all += &match part {
                Part::Literal(literal) => expect(literal),
                Part::LineFeed => format!("if (!c->is_whole || c->at < c->size) {}", expect(b"\n")),
                Part::Cell(port, shape) => {
                    values::read(shape, &self.place(*port), 1, false) + &self.mark(*port)
                }
                Part::Nmea(start) => block(
                    "",
                    &format!(
                        "uint8_t sum = dgl_nmea(c, {start});\ndgl_require(c, dgl_scan_int(c, 8, DGL_HEX | DGL_FIXED, 2) == sum);\n"
                    ),
                ),
                Part::Field(Field::Total(word, uncounted), _) => block(
                    "",
                    &format!(
                        "uint64_t said = {};\ndgl_require(c, said <= {}u && (!total || said + {uncounted}u == total));\n\
                         total = (uint32_t)said + {uncounted}u;\ndgl_require(c, total >= c->at);\n",
                        get(*word),
                        most.saturating_sub(*uncounted)
                    ),
                ),
                Part::Field(Field::Count(word, of), _) => {
                    let most = match &self.parts[*of] {
                        Part::Field(field, _) => field.items().map_or(0, |(_, most)| most),
                        _ => 0,
                    };
                    format!(
                        "uint64_t count{of} = {};\ndgl_require(c, count{of} <= {most}u);\n",
                        get(*word)
                    )
                }
                Part::Field(Field::Checksum(it, endian, stretch), _) => {
                    let word = Word { size: it.size(), endian: *endian };
                    let sum = checksum(*it, *endian, *stretch, &format!("at{position}"));
                    checks += &format!(
                        "dgl_require(c, dgl_low({sum}, {}, false) == sum{position});\n",
                        8 * word.size
                    );
                    let at = stretch
                        .to
                        .map_or(format!("size_t at{position} = c->at;\n"), |_| String::new());
                    format!("{at}uint32_t sum{position} = (uint32_t){};\n", get(word))
                }
                Part::Field(field, _) if is_counted(position) => {
                    let stride = field.items().map_or(1, |(size, _)| size);
                    self.read_varying(field, &format!("(uint32_t)count{position} * {stride}u"))
                }
                Part::Field(field, Size::Rest(after)) => format!(
                    "dgl_require(c, total >= (uint32_t)c->at + {after}u);\n{}",
                    self.read_varying(field, &format!("(total - {after}u - (uint32_t)c->at)"))
                ),
                Part::Field(field, _) => self.read_field(field),
            };
        }
        all + &checks
    }
}
