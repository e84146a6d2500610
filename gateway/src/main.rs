//! The `devsgw` command.

fn main() -> std::process::ExitCode {
    devsgw::main(devsgw::engine::Registry::new())
}
