//! What `devsgw simulate` prints for a gateway file.

use devsgw::engine::parse_time;

use crate::harness::{Lab, repo};

pub struct Trace {
    pub outputs: String,
    pub table: String,
}

impl Trace {
    /// `file` is in `examples/`.
    pub fn of(lab: &Lab, file: &str, more: &[&str]) -> Self {
        let ended = lab.run(&[&["simulate", &repo(&format!("examples/{file}"))], more].concat());
        Self { table: ended.stderr.clone(), outputs: ended.ok() }
    }

    /// The seconds and the numbers of each output on `component.port`.
    pub fn on(&self, port: &str) -> Vec<(f64, Vec<f64>)> {
        let rows = self.outputs.lines().filter_map(|line| line.split_once(&format!(" {port} ")));
        let numbers = |value: &str| {
            let items = value.trim_matches(['[', ']']).split(',');
            items.map(|it| if it == "?" { f64::NAN } else { it.parse().unwrap() }).collect()
        };
        rows.map(|(time, value)| (parse_time(time).unwrap().as_secs_f64(), numbers(value)))
            .collect()
    }

    pub fn values(&self, port: &str) -> Vec<f64> {
        self.on(port).into_iter().map(|(_, numbers)| numbers[0]).collect()
    }

    pub fn times(&self, port: &str) -> Vec<f64> {
        self.on(port).into_iter().map(|(time, _)| time).collect()
    }

    /// One of the figures under the table.
    pub fn figure(&self, component: &str, name: &str) -> f64 {
        let notes = self.table.lines().filter_map(|it| it.strip_prefix(&format!("{component}: ")));
        let figure = notes.flat_map(|it| it.split(", ")).find_map(|it| it.strip_prefix(name));
        figure.unwrap_or_else(|| panic!("no {name} in {}", self.table)).trim().parse().unwrap()
    }

    /// Where a simulated robot truly is at the end.
    pub fn place(&self, robot: &str) -> [f64; 2] {
        ["true_x_metres", "true_y_metres"].map(|name| self.figure(robot, name))
    }
}

pub fn apart(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
