//! The `devsgw` command line, with the classes of the manufacturing study.

mod models;

fn main() -> std::process::ExitCode {
    let mut registry = devsgw::engine::Registry::new();
    models::register(&mut registry);
    devsgw::main(registry)
}
