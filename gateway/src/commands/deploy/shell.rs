//! A conversation with `sh` on another machine.
//!
//! Commands and files share its standard input, and both `sh` and `head` read ahead. So nothing is
//! sent before the answer to what went before.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::{ChildStdin, ChildStdout};

/// Tells an answer from what a login script prints.
const ANSWER: &str = "devsgw-answer:";

pub enum Trouble {
    /// The shell or `ssh` has ended, and its log says why.
    Ended,
    Other(String),
}

/// Commands in bytes, since a file's name need not be UTF-8.
#[derive(Clone, Default)]
pub struct Script(Vec<u8>);

impl Script {
    pub fn new(code: &str) -> Self {
        Self::default().code(code)
    }

    pub fn code(mut self, code: &str) -> Self {
        self.0.extend(code.as_bytes());
        self
    }

    /// Adds one word that stays text.
    pub fn word(mut self, text: impl AsRef<OsStr>) -> Self {
        // No path, argument or variable can hold a NUL.
        let quoter = shlex::bytes::Quoter::new().allow_nul(true);
        self.0.extend(&*quoter.quote(text.as_ref().as_bytes()).unwrap_or_default());
        self
    }

    pub fn then(mut self, next: &Self) -> Self {
        self.0.extend(&next.0);
        self
    }
}

pub struct Shell {
    pub input: ChildStdin,
    pub output: BufReader<ChildStdout>,
}

impl Shell {
    pub fn new(input: ChildStdin, output: BufReader<ChildStdout>) -> Self {
        Self { input, output }
    }

    /// The braces keep a script that is cut short from running at all.
    pub fn tell(&mut self, script: &Script) -> Result<(), Trouble> {
        self.write(&Script::new("{\n").then(script).code("\n}\n").0)
    }

    /// Runs `script`, and gives what it has put in `$devsgw_answer`. If it fails, the shell ends.
    pub fn ask(&mut self, script: &Script) -> Result<String, Trouble> {
        self.tell(&answering(script))?;
        self.answer()
    }

    /// Writes `bytes` to the file that the shell's word `path` names.
    pub fn send(&mut self, bytes: &[u8], path: &Script) -> Result<(), Trouble> {
        let len = bytes.len();
        // Some `head`s refuse a count of 0.
        let reader = if len == 0 { "true".to_owned() } else { format!("head -c {len}") };
        // On failure the shell must end, or it would take the rest of the file for commands.
        let receive = Script::new(&format!("{reader} > "))
            .then(path)
            .code(" && [ $(wc -c < ")
            .then(path)
            .code(&format!(") -eq {len} ]"));
        self.tell(&answering(&Script::new(":")).then(&answering(&receive)))?;
        self.answer()?;
        self.write(bytes)?;
        self.answer().map(drop)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Trouble> {
        self.input.write_all(bytes).map_err(|_| Trouble::Ended)
    }

    fn answer(&mut self) -> Result<String, Trouble> {
        let mut lines = (&mut self.output).split(b'\n').map_while(Result::ok);
        let answer = lines.find_map(|line| {
            Some(String::from_utf8_lossy(&line).split_once(ANSWER)?.1.trim().to_owned())
        });
        answer.ok_or(Trouble::Ended)
    }
}

/// The answer is made one line, so that none of it is left over.
fn answering(script: &Script) -> Script {
    Script::new("devsgw_answer=\n{\n").then(script).code(&format!(
        "\n}} || exit 1\nprintf '{ANSWER}%s' \"$devsgw_answer\" | tr '\\n' ' '; echo\n"
    ))
}
