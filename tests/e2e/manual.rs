//! The docs, the examples and the templates say what the product does.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use crate::harness::*;
use crate::sockets::*;

fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = entries
        .flat_map(|path| if path.is_dir() { files_under(&path, extension) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|it| it == extension)).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = ["docs", "examples"]
        .into_iter()
        .flat_map(|folder| files_under(repo(folder).as_ref(), "md"));
    paths
        .chain([repo("README.md").into()])
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

fn is_complete(yaml: &str) -> bool {
    yaml.lines().any(|line| line.starts_with("version: 1"))
}

#[test]
fn every_complete_file_in_the_docs_passes_check() {
    let mut checked = 0;
    for (path, text) in pages() {
        let lab = Lab::new();
        for example in ["controller.cdd", "arenas/room.yaml"] {
            lab.write(example, std::fs::read(repo(&format!("examples/epuck/{example}"))).unwrap());
        }
        let parts: Vec<_> = text.split("```").collect();
        for (before, block) in parts.chunks_exact(2).map(|pair| (pair[0], pair[1])) {
            let (_language, body) = block.split_once('\n').unwrap();
            // A block is the file whose name was last mentioned before it.
            let mentioned = before
                .rsplit('`')
                .find(|word| [".cdd", ".ma", ".ev"].iter().any(|it| word.ends_with(it)));
            if is_complete(body) {
                let ended = lab.write("doc.yaml", body).run(&["check", "doc.yaml"]);
                assert_eq!(ended.status, 0, "{}:\n{}", path.display(), ended.stderr);
                checked += 1;
            } else if let Some(name) =
                mentioned.filter(|name| !name.contains([' ', '/']) && !lab.path(name).exists())
            {
                lab.write(name, body);
            }
        }
    }
    assert!(checked >= 3);
}

#[test]
fn every_complete_file_in_the_examples_passes_check_without_a_warning() {
    let files = files_under(repo("examples").as_ref(), "yaml");
    let complete: Vec<_> =
        files.iter().filter(|path| is_complete(&std::fs::read_to_string(path).unwrap())).collect();
    assert!(complete.len() >= 10);
    for path in complete {
        let name =
            path.strip_prefix(repo("examples")).unwrap().iter().next().unwrap().to_str().unwrap();
        // That one names certificates; `tests/interop` makes them, and runs it.
        if name == "zenoh-tls" {
            continue;
        }
        let has_classes = Path::new(&repo(&format!("examples/{name}/main.rs"))).exists();
        let ended = if has_classes { Lab::example(name) } else { Lab::new() }
            .run(&["check", path.to_str().unwrap()]);
        assert_eq!((ended.status, &*ended.stderr), (0, ""), "{}", path.display());
    }
    Lab::new()
        .run(&[
            "check",
            &repo("examples/epuck/robot.yaml"),
            &repo("examples/epuck/real-robot.yaml"),
        ])
        .ok();
}

#[test]
fn every_link_in_the_docs_leads_to_a_file() {
    for (path, text) in pages() {
        for target in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(
                target.contains("://") || path.with_file_name("").join(target).exists(),
                "{}: {target}",
                path.display()
            );
        }
    }
}

#[test]
fn the_reference_has_every_key_of_the_schema() {
    fn keys(schema: &Json, found: &mut Vec<String>) {
        found
            .extend(schema["properties"].as_object().into_iter().flat_map(|it| it.keys().cloned()));
        let children = schema
            .as_object()
            .into_iter()
            .flat_map(|it| it.values())
            .chain(schema.as_array().into_iter().flatten());
        children.for_each(|child| keys(child, found));
    }
    let mut all = Vec::new();
    keys(&serde_json::from_str(&Lab::new().run(&["schema"]).ok()).unwrap(), &mut all);
    let read = |page| std::fs::read_to_string(repo(page)).unwrap();
    let reference =
        read("docs/gateway-file.md") + &read("docs/layouts.md") + &read("docs/arena.md");
    assert!(all.len() > 100);
    all.retain(|key| {
        !reference.contains(&format!("`{key}`")) && !reference.contains(&format!("{key}:"))
    });
    assert_eq!(all, [""; 0]);
}

#[test]
fn every_template_passes_check_without_a_warning() {
    let refusal = Lab::new().run(&["init", "nonesuch"]).stderr;
    let names = refusal.split_once("possible values: ").unwrap().1.split(']').next().unwrap();
    for name in names.split(", ") {
        let lab = Lab::new();
        lab.run(&["init", name]).ok();
        let ended = lab.run(&["check", "gateway.yaml"]);
        assert_eq!((ended.status, &*ended.stderr), (0, ""), "{name}");
    }
}

#[test]
fn hello_crosses_udp_and_zenoh() {
    let lab = Lab::new().env("UDP", free_address()).env("ZENOH", free_address());
    let hello = lab.start(&["run", &repo("examples/hello/gateway.yaml")]);
    hello.wait_output("after_zenoh,");
    assert!(hello.stop().ok().starts_with("after_udp,1\n"));
}

#[test]
fn the_starter_file_does_what_its_comments_say() {
    let (tool, address) = (Udp::new(), free_address());
    let lab = Lab::new().env("GATEWAY", &address).env("TOOL", tool.address());
    lab.run(&["init"]).ok();
    let mut gateway = lab.start(&["run", "gateway.yaml"]);
    gateway.type_line("speed,1.5");
    assert_eq!(tool.text(), "speed,1.5");
    ["position,1 2", "position,1 2", "position,3 4"]
        .into_iter()
        .for_each(|frame| tool.send(&address, frame));
    gateway.wait_output("position,1.0 2.0\nposition,3.0 4.0\n");
    assert_eq!(gateway.output().lines().count(), 2);
    gateway.child.stdin = None;
    assert_eq!(tool.text(), "speed,0.0");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let lab = Lab::new();
    for args in [
        &["schema"][..],
        &["completions", "zsh"],
        &["simulate", "Generator"],
        &["export", &repo("tests/fixtures/format-1.mcap")],
    ] {
        let (_, writer) = std::io::pipe().unwrap();
        lab.adopt(lab.command(args).stdout(writer)).wait().ok();
    }
}
