//! A component's link and ports as lines of tab-separated cells, for a tool that asks at run time.

use devsgw_codecs::Endian;

use super::interface::Interface;

pub fn write(interface: &Interface<'_>) -> String {
    let Interface { layout, gateway, own, .. } = interface;
    let order = |endian| if endian == Endian::Big { "big" } else { "little" };
    let mut lines = vec![format!("link\t{}", if interface.is_tcp { "tcp" } else { "udp" })];
    lines.extend(gateway.iter().map(|address| format!("gateway\t{address}")));
    lines.extend(own.iter().map(|address| format!("listen\t{address}")));
    lines.push(format!(
        "envelope\t{}\t{}\t{}",
        order(layout.endian),
        layout.pad,
        layout.size.unwrap_or(0)
    ));
    lines.extend(interface.ports.iter().map(|port| {
        let (direction, format) = (if port.is_input { "input" } else { "output" }, port.format);
        // A record's field may have any name.
        let ty = format.ty().to_string().replace(char::is_control, " ");
        format!("{direction}\t{}\t{}\t{ty}\t{}", format.name, format.id, order(port.raw.endian))
    }));
    lines.join("\n") + "\n"
}
