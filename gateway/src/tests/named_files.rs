//! The files that parameters and programs name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use devsgw_engine::Registry;
use parking_lot::Mutex;
use tempfile::TempDir;

use crate::file::{Request, compile};

/// What a file makes of its one component.
struct Loaded {
    folder: TempDir,
    named: Vec<PathBuf>,
    /// The parameter `file` of the class `Reader`, as text and as a path.
    read: Option<(String, PathBuf)>,
}

fn load(component: &str, files: &[(&str, &str)]) -> Loaded {
    let folder = TempDir::new().unwrap();
    let yaml = format!("version: 1\ncomponents:\n  it: {{ {component} }}");
    for (name, text) in files.iter().chain([&("in/g.yaml", &*yaml)]) {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let (read, mut registry) = (Arc::new(Mutex::new(None)), Registry::new());
    let seen = read.clone();
    registry.coupled("Reader", move |_, parameters| {
        *seen.lock() = parameters.text("file").zip(parameters.path("file"));
    });
    let files = vec![folder.path().join("in/g.yaml")];
    let (plan, report) = compile(&Request { files, registry, ..Request::default() });
    let plan = plan.unwrap_or_else(|| panic!("{}", report.render(false)));
    let below = |path: &PathBuf| path.strip_prefix(folder.path()).unwrap().to_owned();
    Loaded { named: plan.named.iter().map(below).collect(), read: read.lock().take(), folder }
}

fn reader(value: &str, beside: &str) -> Loaded {
    let component = format!("model: Reader, parameters: {{ file: '{value}' }}");
    load(&component, &[(&format!("in/{beside}"), "")])
}

#[test]
fn a_class_that_reads_text_gets_the_file_beside_the_gateway_file() {
    for name in ["rooms.txt", "data/rooms"] {
        let Loaded { folder, named, read } = reader(name, name);
        let path = folder.path().join("in").join(name);
        assert_eq!(read.map(|(text, path)| (text.into(), path)), Some((path.clone(), path)));
        assert_eq!(named, [Path::new("in").join(name)]);
    }
}

#[test]
fn a_word_a_number_an_absent_file_and_one_in_the_working_folder_stay_as_written() {
    let present = ["fast", "1.5", "1.e3", "1.5s", "1/2", "Cargo.toml"].map(|it| (it, it));
    for (value, beside) in present.into_iter().chain([("out.csv", "other.csv")]) {
        let Loaded { folder, read, .. } = reader(value, beside);
        assert_eq!(read, Some((value.into(), folder.path().join("in").join(value))));
    }
}

#[test]
fn a_path_starts_at_the_file_that_it_is_written_in() {
    let model = [("in/models/m.ma", "[top]\ncomponents: r@Reader\n[r]\nfile: a.txt\n")];
    let own = load("model: models/m.ma", &model);
    assert_eq!(own.read.unwrap().1, own.folder.path().join("in/models/a.txt"));
    let given = load("model: models/m.ma, parameters: { r.file: a.txt }", &model);
    assert_eq!(given.read.unwrap().1, given.folder.path().join("in/a.txt"));
}

#[test]
fn a_program_names_the_files_in_its_folder_and_below() {
    let words = "[./run, -v, data/a.txt, data, absent, ../outside, run]";
    let component = format!("program: {words}, stdio: {{}}, outputs: {{ x: i32 }}");
    let loaded = load(&component, &[("in/run", ""), ("in/data/a.txt", ""), ("outside", "")]);
    assert_eq!(loaded.named, ["in/run", "in/data/a.txt"].map(PathBuf::from));
}
