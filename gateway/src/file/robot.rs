//! `device: epuck`.

use devsgw_adapters::{LinkSettings, Receipt, parse_uuid};
use devsgw_codecs::Value;
use devsgw_devices::{
    COMMANDS, Firmware, INPUTS, OUTPUTS, Pose, Protocol, RobotSpec, Settings, farewell,
    shows_wifi_stop,
};

use super::draft::{Direction, Draft, NewPort};
use super::links::{self, BLE_PRESETS, Channel, Written};
use super::ports::{self, Declared};
use super::robot_sensors;
use crate::plan::{EndpointKind, Port, Robot};
use crate::yaml::{Fields, Item, Key, Presence, Shape, key};

/// The links that a robot has.
pub const LINKS: &[&str] = &["serial", "rfcomm", "tcp", "ble"];

const FIRMWARES: &[&str] = &["epuck2", "epuck1"];
const SIMULATED: &[&[Key]] = &[&[
    key(
        "at",
        Shape::Pair(&Shape::Between(0.0, 1000.0)),
        "Where it starts, in metres; a free place by default.",
    ),
    key("heading", Shape::Number, "Degrees counter-clockwise from the x axis."),
    key("firmware", Shape::Choice(FIRMWARES), "Which robot it is; `epuck2` by default."),
    key(
        "protocol",
        Shape::Choice(PROTOCOLS),
        "Its radio's firmware; `sercom`, as over Bluetooth, by default.",
    ),
    key(
        "ir_noise",
        Shape::Between(0.0, 1.0),
        "The share by which a reading may be off; 0.05 by default.",
    ),
    key("distance_noise", Shape::Between(0.0, 1.0), "A run is off by up to half this share."),
    key(
        "angle_noise",
        Shape::Between(0.0, 57.3),
        "Each start turns it by up to half this many degrees.",
    ),
]];
const PROTOCOLS: &[&str] = &["sercom", "wifi", "ble"];

pub const KEYS: &[Key] = &[
    key("device", Shape::Choice(&["epuck"]), "A robot, which brings its own ports."),
    key(
        "simulated",
        Shape::Either(&[Shape::Flag, Shape::Keys(SIMULATED)]),
        "In place of a link: it drives in the arena.",
    )
    .with(Presence::AtMostOne("link")),
    key(
        "protocol",
        Shape::Choice(PROTOCOLS),
        "By default `wifi` on `tcp`, `ble` on the vendor's BLE service, else `sercom`.",
    ),
    key("period", Shape::Duration, "The time between readings; 50ms by default."),
    key("reply_timeout", Shape::Duration, "How long a reply may take; 500ms by default."),
    key(
        "cruise_speed",
        Shape::Whole(1, 1000),
        "Steps a second when going forward; 500 by default.",
    ),
    key("turn_speed", Shape::Whole(1, 1000), "Steps a second when turning; 400 by default."),
    key("wheel_radius", Shape::Between(0.001, 1.0), "In metres."),
    key("axle_length", Shape::Between(0.001, 1.0), "In metres."),
    key(
        "commands",
        Shape::Named(&Shape::I32),
        "Other numbers for the commands, as in `{ STOP: 9 }`.",
    ),
    key("calibrate", Shape::Flag, "Whether to calibrate the infrared sensors on connecting."),
    key(
        "distance_table",
        Shape::Many(&Shape::Pair(&Shape::Between(0.0, 4095.0))),
        "Rows of proximity and metres, from which `distance` is worked out.",
    ),
    key(
        "camera",
        Shape::Keys(robot_sensors::CAMERA),
        "Turns the camera on, and says which pictures it takes.",
    ),
];

pub fn read<'a>(
    key: Item<'a>,
    fields: &Fields<'a>,
    declared: &[Declared<'a>],
    draft: &mut Draft<'a>,
) -> Option<()> {
    fields
        .get("device")
        .or_else(|| key.error("`simulated` needs `device: epuck`"))?
        .choice("device", &["epuck"])?;
    let mut robot = Robot { settings: settings(fields), simulated: None };
    let mut own = own_ports(&robot.settings);
    ports::refine(&mut own, declared);
    for port in declared
        .iter()
        .filter(|it| INPUTS.iter().position(|own| own.name == it.name).is_some_and(Robot::moves))
    {
        if let Some(key) = port.options.key("failsafe") {
            key.refuse("a robot's failsafe is always to stop", "remove it");
        }
    }
    let (mut link, mut at, mut firmware) = (None, key, Firmware::Epuck2);
    match (
        links::find(fields).flatten().filter(|it| LINKS.contains(&it.kind)),
        fields.get("simulated"),
    ) {
        (Some(written), Some(_)) => {
            written.key.refuse("a simulated robot has no link", "remove one of the two")
        }
        (Some(written), None) => {
            (link, at) = (real_link(&written, fields, &mut robot.settings), written.key)
        }
        (None, Some(item)) => {
            robot.simulated = Some(draft.plan.world.robots.len());
            let spec = simulated(item, draft.component().name.clone()).unwrap_or_default();
            (robot.settings.protocol, firmware) = (spec.protocol, spec.firmware);
            robot.settings.is_sole_user = true;
            draft.plan.world.robots.push(spec);
        }
        // What is wrong with its link has been said.
        (None, None) if LINKS.iter().any(|name| fields.get(name).is_some()) => {}
        (None, None) => key.refuse(
            "the robot has no link",
            "add `rfcomm`, `serial`, `tcp` or `ble`; or `simulated: {}`",
        ),
    }
    if let Some(item) = fields.get("camera") {
        // The page and recordings want the pictures, also if no coupling does.
        robot.settings.outputs.extend(OUTPUTS.iter().position(|it| it.name == "camera"));
        robot.settings.camera =
            robot_sensors::camera(item, firmware, robot.settings.protocol).unwrap_or_default();
    }
    if let Err(error) = robot.settings.check() {
        fields.get(error.field).unwrap_or(fields.item).error::<()>(error);
    }
    draft.add_endpoint(EndpointKind::Robot(robot), link, at, None, own);
    Some(())
}

fn settings(fields: &Fields<'_>) -> Settings {
    let mut settings = Settings::default();
    let speed =
        |name, usual| fields.read(name, |it| it.integer(i16::MIN..=i16::MAX)).unwrap_or(usual);
    settings.period = fields.read("period", Item::period).unwrap_or(settings.period);
    settings.reply_timeout =
        fields.read("reply_timeout", Item::period).unwrap_or(settings.reply_timeout);
    settings.cruise_speed = speed("cruise_speed", settings.cruise_speed);
    settings.turn_speed = speed("turn_speed", settings.turn_speed);
    let geometry = &mut settings.geometry;
    geometry.wheel_radius =
        fields.read("wheel_radius", Item::number).unwrap_or(geometry.wheel_radius);
    geometry.axle_length = fields.read("axle_length", Item::number).unwrap_or(geometry.axle_length);
    settings.calibrate = fields.read("calibrate", Item::flag);
    for (_, name, number) in fields.read("commands", Item::entries).unwrap_or_default() {
        let command = name.choice("command", &COMMANDS.map(|(name, _)| name));
        if let Some((command, number)) = command.zip(number.integer(i32::MIN..=i32::MAX)) {
            settings.commands[command] = number;
        }
    }
    settings.distance_curve =
        fields.read("distance_table", robot_sensors::distance_curve).unwrap_or_default();
    settings
}

fn own_ports(settings: &Settings) -> Vec<NewPort> {
    let all = OUTPUTS
        .iter()
        .map(|it| (it, Direction::Output))
        .chain(INPUTS.iter().map(|it| (it, Direction::Input)));
    all.map(|(port, direction)| {
        let names = port
            .names
            .iter()
            .zip(settings.commands)
            .map(|((name, _), number)| ((*name).to_owned(), number.into()));
        let port = Port {
            name: port.name.into(),
            ty: Some(port.value_type()),
            names: names.collect(),
            ..Port::default()
        };
        NewPort::new(port, direction, None)
    })
    .collect()
}

fn real_link(
    written: &Written<'_>,
    fields: &Fields<'_>,
    settings: &mut Settings,
) -> Option<LinkSettings> {
    let mut link = written.settings("", Direction::Input)?;
    let [service, write, notify] = BLE_PRESETS[2].1.map(parse_uuid);
    match &mut link {
        // Channel 1 of an e-puck 2 is its debugger, and an e-puck 1 has no channel 2.
        LinkSettings::Rfcomm(rfcomm, _) if written.options.get("channel").is_none() => {
            rfcomm.channels = vec![2, 1]
        }
        LinkSettings::Tcp(..) => settings.protocol = Protocol::Wifi,
        LinkSettings::Ble(ble, _) => {
            let uuid = |direction| match written.channel("", "", direction)? {
                Channel::Characteristic(uuid) => Some(vec![uuid]),
                _ => None,
            };
            if written.options.names().all(|name| matches!(name, "address" | "name")) {
                (ble.service, ble.write, ble.notify) = (service, vec![write?], vec![notify?]);
            } else {
                (ble.write, ble.notify) = (uuid(Direction::Input)?, uuid(Direction::Output)?);
            }
            if ble.service == service {
                settings.protocol = Protocol::Ble;
            }
        }
        _ => {}
    }
    settings.protocol = fields.read("protocol", protocol).unwrap_or(settings.protocol);
    let stream = link.stream_mut()?;
    stream.farewell = farewell(settings.protocol);
    stream.receipt = (settings.protocol == Protocol::Wifi).then_some(Receipt(shows_wifi_stop));
    Some(link)
}

fn protocol(item: Item<'_>) -> Option<Protocol> {
    Some([Protocol::Sercom, Protocol::Wifi, Protocol::Ble][item.choice("protocol", PROTOCOLS)?])
}

fn simulated(item: Item<'_>, name: String) -> Option<RobotSpec> {
    let fields = if item.scalar() == Some("true") { item.without_options() } else { item }
        .fields(SIMULATED)?;
    let number = |name| fields.read(name, Item::number);
    let mut spec = RobotSpec::default();
    spec.name = name;
    if fields.read("firmware", |it| it.choice("firmware", FIRMWARES)) == Some(1) {
        spec.firmware = Firmware::Epuck1;
    }
    spec.protocol = fields.read("protocol", protocol).unwrap_or_default();
    if let Some(heading) = fields.key("heading").filter(|_| fields.get("at").is_none()) {
        heading.refuse("`heading` needs `at`", "say where the robot starts");
    }
    let heading = number("heading").unwrap_or(0.0).to_radians();
    spec.start = fields.read("at", Item::numbers).map(|[x, y]| Pose { x, y, heading });
    spec.ir_noise = number("ir_noise").unwrap_or(spec.ir_noise);
    spec.distance_noise = number("distance_noise").unwrap_or(0.0);
    spec.angle_noise = number("angle_noise").unwrap_or(0.0).to_radians();
    Some(spec)
}

/// Once the couplings are known: polls what is used, and stops the robot when its driver is gone.
pub fn finish(draft: &mut Draft<'_>) {
    let plan = &mut draft.plan;
    for endpoint in &mut plan.endpoints {
        let EndpointKind::Robot(Robot { settings, .. }) = &mut endpoint.kind else { continue };
        let is_read = |slot: &usize| {
            let output = &plan.outputs[endpoint.outputs[*slot]];
            !output.couplings.is_empty() || output.is_switch || settings.outputs.contains(slot)
        };
        settings.outputs = (0..endpoint.outputs.len()).filter(is_read).collect();
        for (slot, input) in
            endpoint.inputs.iter().enumerate().filter(|(slot, _)| Robot::moves(*slot))
        {
            let stop = if INPUTS[slot].name == "command" {
                settings.commands[0].into()
            } else {
                Value::from([0, 0])
            };
            let motion = endpoint
                .inputs
                .iter()
                .enumerate()
                .filter(|(it, _)| *it != slot && Robot::moves(*it));
            let input = &mut plan.inputs[*input];
            input.rivals = motion.map(|(_, rival)| *rival).collect();
            // `devsgw send` can turn the wheels through an input that nothing is coupled to.
            (input.failsafe, input.starts_safe) = (Some(stop), true);
        }
    }
    if let Err(error) = plan.world.build() {
        let named =
            plan.components.position(|it| error.subject.contains(&format!("{:?}", it.name)));
        draft.report.error(named.map(|component| draft.names[component].span()), error, None);
    }
}
