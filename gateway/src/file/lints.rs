//! Warnings: a file that runs, but probably not as its author means.

use std::collections::HashSet;

use devsgw_adapters::{CharSize, FlowControl, LinkSettings, TcpSettings, ZenohEndpoint};
use devsgw_codecs::Framing;

use super::draft::Draft;
use crate::plan::{Bookmark, ComponentId, Endpoint, EndpointKind, Plan, Robot};

pub fn run(draft: &Draft<'_>) {
    uncoupled_ports(draft);
    repeated_couplings(draft);
    open_listeners(draft);
    early_scripts(draft);
    binary_on_text_lines(draft);
}

fn uncoupled_ports(draft: &Draft<'_>) {
    let outputs = draft.output_spans.iter().zip(&draft.plan.outputs);
    let outputs = outputs.filter(|(_, it)| it.couplings.is_empty() && !it.is_switch);
    let inputs = draft.input_spans.iter().zip(&draft.plan.inputs);
    let inputs = inputs.filter(|(_, it)| it.couplings.is_empty());
    let outputs = outputs.map(|(span, it)| (*span, &it.port, "output"));
    let inputs = inputs.map(|(span, it)| (*span, &it.port, "input"));
    for (span, port, direction) in outputs.chain(inputs) {
        if let Some(span) = span {
            draft.report.warn(
                span,
                format!("the {direction} `{port}` is coupled to nothing"),
                "couple it, or give it `optional: true`",
            );
        }
    }
}

fn repeated_couplings(draft: &Draft<'_>) {
    let mut seen = HashSet::new();
    for (coupling, span) in draft.plan.couplings.iter().zip(&draft.coupling_spans) {
        if coupling.steps.is_empty()
            && coupling.switch.is_none()
            && !seen.insert((coupling.from[0], coupling.to))
        {
            draft.report.warn(
                *span,
                "this coupling stands twice, so every message arrives twice",
                "remove one of the two",
            );
        }
    }
}

/// Each coupling that turns a robot's wheels, as its source's component and the robot's.
fn drivers(plan: &Plan) -> impl Iterator<Item = (ComponentId, ComponentId)> {
    let drives = plan.connections().filter(|(_, input, _)| {
        matches!(plan.endpoints[input.endpoint].kind, EndpointKind::Robot(_))
            && Robot::moves(input.slot)
    });
    drives.map(|(output, input, _)| (output.component, input.component))
}

/// An event file starts at once, and a robot needs a moment to identify itself.
fn early_scripts(draft: &Draft<'_>) {
    let plan = &draft.plan;
    for (driver, robot) in drivers(plan) {
        let endpoints: Vec<_> = plan.endpoints_of(&plan.components[driver]).collect();
        if let [Endpoint { kind: EndpointKind::Script(script), .. }] = endpoints[..]
            && !script.wait
            && script
                .cues
                .time_at(Bookmark::default())
                .is_some_and(|time| time.as_secs_f64() < script.speed)
        {
            let message = format!(
                "its first events may come before `{}` is up, and be dropped",
                plan.components[robot].name
            );
            draft.report.warn(draft.names[driver].span(), message, "give it `wait: true`");
        }
    }
}

fn binary_on_text_lines(draft: &Draft<'_>) {
    for (endpoint, span) in draft.plan.endpoints.iter().zip(&draft.link_spans) {
        let Some(LinkSettings::Serial(serial, stream)) = &endpoint.link else { continue };
        let is_text = match endpoint.layouts() {
            Some(layouts) => layouts.is_text(),
            None => matches!(stream.framing, Framing::Line | Framing::Prefixes(_)),
        };
        if is_text {
            continue;
        }
        if serial.flow_control == FlowControl::XonXoff {
            let message = "software flow control takes the bytes 17 and 19 out of binary frames";
            draft.report.warn(*span, message, "use `flow_control: hardware` or `none`");
        }
        if serial.data_bits != CharSize::Bits8 {
            let message = "with fewer than 8 data bits, each byte of a binary frame loses its top";
            draft.report.warn(*span, message, "use `data_bits: 8`, or lines of text");
        }
    }
}

fn open_listeners(draft: &Draft<'_>) {
    let plan = &draft.plan;
    let is_robot = |it: &&Endpoint| matches!(it.kind, EndpointKind::Robot(_));
    // The components from which messages reach a device, also by way of others.
    let mut next: Vec<_> = plan.endpoints.iter().filter(is_robot).map(|it| it.component).collect();
    let mut feeding = HashSet::new();
    while let Some(fed) = next.pop() {
        let couplings =
            plan.components[fed].inputs.iter().flat_map(|it| &plan.inputs[*it].couplings);
        let outputs = couplings.flat_map(|it| &plan.couplings[*it].from);
        next.extend(outputs.map(|it| plan.outputs[*it].component).filter(|it| feeding.insert(*it)));
    }
    for (endpoint, span) in plan.endpoints.iter().zip(&draft.link_spans) {
        let allow = "limit the senders with `allow_from: [address]`";
        let (address, help) = match &endpoint.link {
            _ if !feeding.contains(&endpoint.component) || endpoint.outputs.is_empty() => continue,
            Some(LinkSettings::Udp(udp)) if udp.allow_from.is_open() => (udp.listen.clone(), allow),
            Some(LinkSettings::Tcp(TcpSettings::Listen(address, allowed), _))
                if allowed.is_open() =>
            {
                (Some(address.clone()), allow)
            }
            Some(LinkSettings::Mqtt(mqtt))
                if mqtt.password.is_none()
                    && mqtt.tls.as_ref().is_none_or(|it| it.identity.is_none()) =>
            {
                (Some(mqtt.broker.clone()), "make the broker ask for a password or a certificate")
            }
            Some(LinkSettings::Zenoh(zenoh)) => {
                let mut open = zenoh.session.listen.iter().filter_map(|it| match it.parse().ok()? {
                    ZenohEndpoint::Tcp(address) if zenoh.session.config.is_none() => {
                        Some((address, "require certificates in a Zenoh `config`"))
                    }
                    ZenohEndpoint::Udp(address) => Some((
                        address,
                        "`udp/` has no certificates: use `tls/`, or a network that only your devices are on",
                    )),
                    _ => None,
                });
                let Some((address, help)) = open.find(|(it, _)| !it.is_loopback()) else {
                    continue;
                };
                (Some(address), help)
            }
            _ => continue,
        };
        if let Some(address) = address.filter(|address| !address.is_loopback()) {
            draft.report.warn(
                *span,
                format!("anyone who can reach {address} can move the robot"),
                help,
            );
        }
    }
}
