//! Parameters of models that name files.
//!
//! A class that asks with `Parameters::path` needs none of this. One that asks for text gets the
//! file beside the gateway file only where the text can hardly mean anything else.

use std::path::Path;

use super::draft::Draft;

/// The text that the model is given for a parameter that is written in a file in `folder`.
pub fn resolve(name: &str, text: String, folder: &Path, draft: &mut Draft<'_>) -> String {
    let (written, beside) = (Path::new(&text), folder.join(&text));
    // Within a `.ma`, this one names a state graph, and starts at the folder of that file.
    let is_state_graph = name.to_ascii_lowercase().ends_with(".source");
    if is_state_graph || written.is_absolute() || !beside.is_file() {
        return text;
    }
    draft.name_file(&beside);
    // A class that finds its file from the working folder goes on finding that one.
    if written.exists() || !looks_like_a_file(&text) {
        return text;
    }
    let absolute = std::path::absolute(beside).ok();
    absolute.and_then(|path| path.into_os_string().into_string().ok()).unwrap_or(text)
}

/// `data/rooms` and `rooms.txt` do. `fast`, `1.5`, `1.5s` and `1/2` do not.
fn looks_like_a_file(text: &str) -> bool {
    let starts_with_letter = |part: &str| part.starts_with(char::is_alphabetic);
    let has_extension = text.rsplit_once('.').is_some_and(|(_, it)| starts_with_letter(it));
    let has_folder = text.contains(std::path::is_separator) && text.contains(char::is_alphabetic);
    (has_extension || has_folder) && text.parse::<f64>().is_err()
}
