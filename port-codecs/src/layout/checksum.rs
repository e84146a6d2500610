//! Sums, XORs and CRCs, by name.

use crc::Crc;

use crate::Endian;

/// What is done to a sum or an XOR at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finish {
    /// Nothing.
    Plain,
    /// All bits are flipped.
    Inverted,
    /// It is taken from zero.
    Negated,
}

/// How a checksum is computed. A last word that is not whole is filled up with zero bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The XOR of words of this many bytes.
    Xor(usize, Finish),
    /// Their sum.
    Sum(usize, Finish),
    /// The sum of bytes, then the sum of those sums, a byte each whatever the byte order.
    Fletcher,
    /// A CRC, with its parameters in 32 bits whatever its width.
    Crc(&'static crc::Algorithm<u32>),
}

macro_rules! crcs {
    ($($name:literal $known:ident,)*) => {
        static CRCS: &[(&str, Crc<u32>)] = &[$(($name, Crc::<u32>::new(&crc::Algorithm {
            width: crc::$known.width,
            poly: crc::$known.poly as u32,
            init: crc::$known.init as u32,
            refin: crc::$known.refin,
            refout: crc::$known.refout,
            xorout: crc::$known.xorout as u32,
            check: crc::$known.check as u32,
            residue: crc::$known.residue as u32,
        }))),*];

        /// The checksums that have a name of their own.
        const NAMES: &[&str] = &[
            "xor8", "xor16", "xor32", "sum8", "sum16", "sum32", "sum16-bytes", "sum32-bytes",
            "fletcher-ubx", $($name),*
        ];
    };
}

crcs! {
    "crc8" CRC_8_SMBUS,
    "crc8-maxim" CRC_8_MAXIM_DOW,
    "crc8-dvb-s2" CRC_8_DVB_S2,
    "crc8-sae-j1850" CRC_8_SAE_J1850,
    "crc8-autosar" CRC_8_AUTOSAR,
    "crc8-nrsc5" CRC_8_NRSC_5,
    "crc16-modbus" CRC_16_MODBUS,
    "crc16-ccitt-false" CRC_16_IBM_3740,
    "crc16-xmodem" CRC_16_XMODEM,
    "crc16-kermit" CRC_16_KERMIT,
    "crc16-arc" CRC_16_ARC,
    "crc16-x25" CRC_16_IBM_SDLC,
    "crc16-mcrf4xx" CRC_16_MCRF4XX,
    "crc16-buypass" CRC_16_UMTS,
    "crc16-maxim" CRC_16_MAXIM_DOW,
    "crc16-usb" CRC_16_USB,
    "crc16-dnp" CRC_16_DNP,
    "crc32" CRC_32_ISO_HDLC,
    "crc32c" CRC_32_ISCSI,
    "crc32-mpeg2" CRC_32_MPEG_2,
    "crc32-bzip2" CRC_32_BZIP2,
}

/// How many of [`NAMES`] are sums and XORs.
const SIMPLE: usize = 8;
const FINISHES: [(&str, Finish); 3] =
    [("", Finish::Plain), ("-inverted", Finish::Inverted), ("-negated", Finish::Negated)];

/// One of the checksums that a layout can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum {
    /// Its place in [`NAMES`].
    position: usize,
    finish: Finish,
}

impl Checksum {
    /// The names, without the endings `-inverted` and `-negated` that sums and XORs may have.
    pub const NAMES: &[&str] = NAMES;

    /// Every one, the plain ones first.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        FINISHES.into_iter().flat_map(|(_, finish)| {
            let count = if finish == Finish::Plain { NAMES.len() } else { SIMPLE };
            (0..count).map(move |position| Self { position, finish })
        })
    }

    /// The one that is written so.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|it| it.to_string() == name)
    }

    /// How it is computed.
    pub fn algorithm(self) -> Algorithm {
        match self.position {
            0..3 => Algorithm::Xor(self.size(), self.finish),
            3..6 => Algorithm::Sum(self.size(), self.finish),
            6..SIMPLE => Algorithm::Sum(1, self.finish),
            _ => self.crc().map_or(Algorithm::Fletcher, |crc| Algorithm::Crc(crc.algorithm)),
        }
    }

    fn crc(self) -> Option<&'static Crc<u32>> {
        self.position.checked_sub(SIMPLE + 1).map(|at| &CRCS[at].1)
    }

    /// Whether it also notices bytes that have changed places. A frame that is read from its middle
    /// on into the next one has the same XOR.
    pub fn sees_order(self) -> bool {
        self.position >= SIMPLE
    }

    /// The bytes that it takes.
    pub fn size(self) -> usize {
        match self.crc() {
            Some(crc) => usize::from(crc.algorithm.width / 8),
            None => [1, 2, 4, 1, 2, 4, 2, 4, 2][self.position],
        }
    }

    /// The number that stands after `bytes`, in a frame of this byte order.
    pub fn of(self, bytes: &[u8], endian: Endian) -> u64 {
        let words = |size| {
            bytes.chunks(size).map(move |word| {
                let missing = if endian == Endian::Big { size - word.len() } else { 0 };
                endian.read(word) << (8 * missing)
            })
        };
        let plain = match self.algorithm() {
            Algorithm::Xor(size, _) => words(size).fold(0, |all, word| all ^ word),
            Algorithm::Sum(size, _) => words(size).fold(0, u64::wrapping_add),
            Algorithm::Fletcher => endian.read(&bytes.iter().fold([0u8; 2], |[a, b], byte| {
                [a.wrapping_add(*byte), b.wrapping_add(a).wrapping_add(*byte)]
            })),
            Algorithm::Crc(_) => self.crc().map_or(0, |crc| crc.checksum(bytes).into()),
        };
        let finished = match self.finish {
            Finish::Plain => plain,
            Finish::Inverted => !plain,
            Finish::Negated => plain.wrapping_neg(),
        };
        finished & (u64::MAX >> (64 - 8 * self.size()))
    }
}

impl std::fmt::Display for Checksum {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ending = FINISHES.iter().find(|(_, finish)| *finish == self.finish);
        write!(f, "{}{}", NAMES[self.position], ending.map_or("", |(ending, _)| ending))
    }
}
