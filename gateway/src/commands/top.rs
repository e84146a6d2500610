//! `devsgw top`

use std::io::{IsTerminal, stdout};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use clap::Args;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, KeyCode, KeyModifiers};
use ratatui::style::{Color, Stylize};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::common::{Outcome, print};
use super::remote::Choice;
use crate::monitor::protocol::{Reply, Request};
use crate::monitor::sockets::Running;
use crate::plan::is_built_in;
use crate::runtime::{Status, brief, by_reason};

const PERIOD: Duration = Duration::from_secs(1);

#[derive(Args)]
pub struct Top {
    /// Print the figures once, as is done when standard output is no terminal
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    choice: Choice,
}

pub fn status(gateway: &Running) -> Outcome<Status> {
    match gateway.ask(&Request::Status).map(|mut replies| replies.next()) {
        Ok(Some(Ok(Reply::Status(status)))) => Ok(status),
        _ => Err(anyhow!("the gateway has stopped").into()),
    }
}

/// The screen, with rates over the time between the two readings.
fn lines(before: &Status, now: &Status) -> Vec<Line<'static>> {
    let names =
        now.components.iter().flat_map(|it| &it.ports).map(|port| port.name.chars().count());
    let width = names.max().unwrap_or(0).max(8);
    let row = |[way, port, rate, total, p50, p99, dropped, last]: [&str; 8]| {
        format!(
            "  {way:3} {port:width$} {rate:>8} {total:>9} {p50:>7} {p99:>7}  {dropped:12}  {last}"
        )
    };
    let mut lines = vec![
        Line::from(row(["", "port", "rate/s", "total", "p50", "p99", "dropped", "last value"]))
            .bold(),
    ];
    if now.held {
        lines.insert(
            0,
            Line::from("the emergency stop is pressed; `devsgw release` ends it").red().bold(),
        );
    }
    let own = now.node.iter().map(|node| format!("node {node}"));
    lines.extend(own.map(|own| Line::from(vec![own.bold(), " this one".dim()])));
    for component in &now.components {
        let (state, colour) = component
            .down
            .as_ref()
            .map_or(("up".into(), Color::Green), |cause| (format!("down: {cause}"), Color::Red));
        lines.push(Line::from(vec![
            component.name.clone().bold(),
            format!(" {state}").fg(colour),
            format!("  {}", component.place).dim(),
        ]));
        let earlier = before
            .components
            .iter()
            .filter(|it| it.name == component.name)
            .flat_map(|it| &it.ports);
        for port in component.ports.iter().filter(|port| !is_built_in(&port.name)) {
            let earlier =
                earlier.clone().find(|it| it.name == port.name && it.is_input == port.is_input);
            let rate = port.traffic().saturating_sub(earlier.map_or(0, |it| it.traffic())) as f64
                / (now.time - before.time);
            let [p50, p99] = port.transit.map(|times| times.map(brief)).unwrap_or_default();
            lines.push(Line::from(row([
                if port.is_input { "in" } else { "out" },
                &port.name,
                &format!("{rate:.1}"),
                &port.traffic().to_string(),
                &p50,
                &p99,
                &by_reason(&port.dropped),
                port.last.as_deref().unwrap_or_default(),
            ])));
            let failsafe =
                port.failsafe.as_ref().map(|why| format!("      at its failsafe: {why}"));
            lines.extend(failsafe.map(|line| Line::from(line).yellow()));
        }
        lines.extend(
            component.notes().into_iter().map(|note| Line::from(format!("  {note}")).dim()),
        );
    }
    lines
}

fn watch(terminal: &mut DefaultTerminal, gateway: &Running) -> Outcome {
    let (mut before, mut now, mut read_at, mut scroll) =
        (Status::default(), status(gateway)?, Instant::now(), 0u16);
    loop {
        let title = format!(
            "{}  pid {}  running for {:.0}s  (q quits, arrows scroll)",
            gateway.identity.files, gateway.identity.pid, now.time
        );
        let mut screen = vec![Line::from(title).reversed()];
        screen.extend(lines(&before, &now));
        scroll = scroll.min(screen.len() as u16 - 2);
        terminal.draw(|frame| {
            frame.render_widget(Paragraph::new(screen).scroll((scroll, 0)), frame.area())
        })?;
        if !event::poll(PERIOD.saturating_sub(read_at.elapsed()))? {
            (before, now, read_at) = (now, status(gateway)?, Instant::now());
        } else if let Some(key) = event::read()?.as_key_press_event() {
            match key.code {
                KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => {
                    return Ok(());
                }
                KeyCode::Char('q') | KeyCode::Esc => return Ok(()),
                KeyCode::Down => scroll += 1,
                KeyCode::Up => scroll = scroll.saturating_sub(1),
                KeyCode::PageDown => scroll += 20,
                KeyCode::PageUp => scroll = scroll.saturating_sub(20),
                _ => {}
            }
        }
    }
}

impl Top {
    pub fn execute(self) -> Outcome {
        let gateway = self.choice.find()?;
        if self.once || !stdout().is_terminal() {
            let before = status(&gateway)?;
            std::thread::sleep(PERIOD / 2);
            return lines(&before, &status(&gateway)?)
                .iter()
                .try_for_each(|line| print(format_args!("{}\n", line.to_string().trim_end())));
        }
        let outcome = watch(&mut ratatui::try_init()?, &gateway);
        ratatui::restore();
        outcome
    }
}
