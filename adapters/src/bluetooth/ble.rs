//! Bluetooth Low Energy: notifications in, writes out.

use std::time::Duration;

use btleplug::api::{
    Central, CentralEvent, CentralState, CharPropFlags, Characteristic, Manager as _,
    Peripheral as _, ScanFilter, ValueNotification, WriteType,
};
use btleplug::platform::{Adapter, Manager, Peripheral};
use devsgw_codecs::Framing;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tokio::sync::OnceCell;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use super::settings::{BleSettings, cure};
use crate::link::Frame;
use crate::outlet::{Order, Outlet, OwnedFrame};
use crate::stream::{Dialer, LINGER, Receiver, StreamSettings, Unsent, within};

const DISCONNECTED: &str = "the device disconnected";
const SEARCH_TIME: Duration = Duration::from_secs(8);
/// On some systems a call to a device that has gone never returns.
const CALL_TIMEOUT: Duration = Duration::from_secs(15);
/// The longest value of a characteristic. Only a write that is answered can exceed a packet.
const LONG_WRITE: usize = 512;

async fn call<T>(call: impl Future<Output = btleplug::Result<T>>) -> Result<T, String> {
    let outcome = timeout(CALL_TIMEOUT, call).await.map_err(|_| "the device does not answer")?;
    outcome.map_err(|error| cure::for_service_error(&error.to_string()))
}

async fn adapter() -> Result<Adapter, String> {
    // Each manager keeps a connection and a task for ever, so there is only one.
    static MANAGER: OnceCell<Manager> = OnceCell::const_new();
    let manager = MANAGER.get_or_try_init(|| call(Manager::new())).await?;
    let mut cause = cure::NO_ADAPTER;
    for adapter in call(manager.adapters()).await? {
        if call(adapter.adapter_state()).await? != CentralState::PoweredOff {
            return Ok(adapter);
        }
        cause = cure::OFF;
    }
    Err(cause.to_owned())
}

#[cfg_attr(target_os = "linux", expect(dead_code, reason = "BlueZ knows more"))]
pub(super) async fn scan(duration: Duration) -> Result<Vec<super::settings::Sighting>, String> {
    let adapter = adapter().await?;
    call(adapter.start_scan(ScanFilter::default())).await?;
    sleep(duration).await;
    let mut found = Vec::new();
    for device in call(adapter.peripherals()).await? {
        let properties = call(device.properties()).await?.unwrap_or_default();
        found.push(super::settings::Sighting {
            address: identity(&device),
            name: properties.local_name.unwrap_or_default(),
            rssi: properties.rssi,
            services: properties.services.iter().map(Uuid::as_u128).collect(),
            ..Default::default()
        });
    }
    Ok(found)
}

/// macOS hides addresses, and gives an id of its own instead.
fn identity(device: &Peripheral) -> String {
    if cfg!(target_os = "macos") { device.id().to_string() } else { device.address().to_string() }
}

pub(crate) struct Connection {
    device: Peripheral,
    write: Vec<Characteristic>,
    /// The characteristic of each channel that is received.
    notify: Vec<Uuid>,
    notifications: BoxStream<'static, ValueNotification>,
    events: BoxStream<'static, CentralEvent>,
}

impl BleSettings {
    async fn find(&self, adapter: &Adapter) -> Result<Peripheral, String> {
        loop {
            for device in call(adapter.peripherals()).await? {
                let known = call(device.properties()).await.ok().flatten().unwrap_or_default();
                let names = [known.local_name, known.advertisement_name];
                if identity(&device).eq_ignore_ascii_case(&self.device)
                    || names.iter().flatten().any(|name| *name == self.device)
                {
                    return Ok(device);
                }
            }
            sleep(Duration::from_millis(200)).await;
        }
    }

    /// Goes by what a characteristic can do, since vendors swap the names of the two directions.
    fn characteristic(
        &self,
        device: &Peripheral,
        uuid: u128,
        able: CharPropFlags,
    ) -> Result<Characteristic, String> {
        let all = device.characteristics();
        let usable = || all.iter().filter(|found| found.properties.intersects(able));
        let in_service = || {
            usable().filter(|found| self.service.is_none_or(|s| s == found.service_uuid.as_u128()))
        };
        let swapped = in_service().find(|found| {
            let named =
                self.notify.iter().chain(&self.write).any(|uuid| *uuid == found.uuid.as_u128());
            named && self.notify.len() == 1 && self.write.len() == 1
        });
        in_service().find(|found| found.uuid.as_u128() == uuid).or(swapped).cloned().ok_or_else(
            || {
                let others: Vec<_> = usable().map(|found| found.uuid.to_string()).collect();
                let verb =
                    if able.contains(CharPropFlags::NOTIFY) { "notifies" } else { "takes writes" };
                let wanted = Uuid::from_u128(uuid);
                format!(
                    "{} has no characteristic {wanted} that {verb}; it has [{}]",
                    self.device,
                    others.join(", ")
                )
            },
        )
    }

    async fn connect(&self, adapter: &Adapter, device: Peripheral) -> Result<Connection, String> {
        let events = call(adapter.events()).await?;
        if !call(device.is_connected()).await? {
            call(device.connect()).await.map_err(|cause| {
                // The system remembers devices that have long gone, and times out on them.
                let gone = ["abort", "Timeout", "timed out", "does not answer"];
                if gone.iter().any(|word| cause.contains(word)) { self.absent() } else { cause }
            })?;
        }
        call(device.discover_services()).await?;
        let writable = CharPropFlags::WRITE | CharPropFlags::WRITE_WITHOUT_RESPONSE;
        let write = self.write.iter().map(|uuid| self.characteristic(&device, *uuid, writable));
        let write = write.collect::<Result<_, _>>()?;
        // Notifications that come before this stream exists are lost.
        let notifications = call(device.notifications()).await?;
        let mut notify = Vec::new();
        for uuid in &self.notify {
            let notifying = CharPropFlags::NOTIFY | CharPropFlags::INDICATE;
            let characteristic = self.characteristic(&device, *uuid, notifying)?;
            call(device.subscribe(&characteristic)).await?;
            notify.push(characteristic.uuid);
        }
        Ok(Connection { device, write, notify, notifications, events })
    }

    fn absent(&self) -> String {
        format!("{} is not in reach: switch it on, and check with `devsgw scan`", self.device)
    }
}

/// Three bytes of each packet are its header, and 23 is the least MTU there is.
fn packet_size(device: &Peripheral) -> usize {
    usize::from(device.mtu().max(23) - 3)
}

/// Writes bytes of a stream, a packet at a time.
async fn write(device: &Peripheral, to: &Characteristic, bytes: &[u8]) -> Result<(), String> {
    let unanswered = to.properties.contains(CharPropFlags::WRITE_WITHOUT_RESPONSE);
    let kind = if unanswered { WriteType::WithoutResponse } else { WriteType::WithResponse };
    for piece in bytes.chunks(packet_size(device)) {
        call(device.write(to, piece, kind)).await?;
    }
    Ok(())
}

/// Writes until the link is closed or a write fails, and says which.
async fn write_frames(
    device: &Peripheral,
    to: &[Characteristic],
    settings: &StreamSettings,
    outlet: &Outlet,
) -> Result<String, String> {
    // Where nothing frames a value, the device would take each piece of it for a whole one.
    // A robot, the only one with a farewell, reads a stream.
    let is_stream = settings.framing != Framing::Chunks || !settings.farewell.is_empty();
    loop {
        match outlet.next_order().await {
            Order::Send(frames) => {
                let mut unsent = Unsent(&outlet.context, frames.len());
                for OwnedFrame { bytes, channel, .. } in &frames {
                    let to = to.get(*channel).ok_or("nothing to write to")?;
                    let answered = to.properties.contains(CharPropFlags::WRITE);
                    let most = if answered { LONG_WRITE } else { packet_size(device) };
                    if is_stream || bytes.len() <= packet_size(device) {
                        write(device, to, bytes).await?;
                    } else if bytes.len() <= most {
                        call(device.write(to, bytes, WriteType::WithResponse)).await?;
                    } else {
                        let (len, uuid) = (bytes.len(), to.uuid);
                        let cause =
                            format!("{len} bytes are more than the {most} that {uuid} takes");
                        outlet.context.lose(1, cause);
                    }
                    unsent.1 -= 1;
                }
                outlet.sent(&frames);
            }
            order => return Ok(order.cause()),
        }
    }
}

async fn write_all(
    device: &Peripheral,
    to: &[Characteristic],
    settings: &StreamSettings,
    outlet: &Outlet,
) -> String {
    // A device that refused one write may well take the next, and is about to be left alone.
    let cause = write_frames(device, to, settings, outlet).await.unwrap_or_else(|cause| cause);
    if let Some(first) = to.first()
        && let Err(error) = write(device, first, &settings.farewell).await
    {
        outlet.context.lose(1, format_args!("the link took no last words: {error}"));
    }
    sleep(LINGER).await;
    cause
}

impl Dialer for BleSettings {
    type Connection = Connection;
    const WINDOW: usize = 256;

    async fn dial(&self) -> Result<Connection, String> {
        let adapter = adapter().await?;
        // Another link may be scanning already, which serves as well.
        let scanning = call(adapter.start_scan(ScanFilter::default())).await;
        let found = timeout(SEARCH_TIME, self.find(&adapter)).await;
        if scanning.is_ok() {
            let _ = call(adapter.stop_scan()).await;
        }
        let device = found.map_err(|_| scanning.err().unwrap_or_else(|| self.absent()))??;
        let connection = self.connect(&adapter, device.clone()).await;
        if connection.is_err() {
            // While it is connected it does not advertise, so nobody else could find it.
            let _ = call(device.disconnect()).await;
        }
        connection
    }

    async fn serve(
        &self,
        connection: Connection,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> String {
        let Connection { device, write, notify, mut notifications, mut events } = connection;
        let source = |channel| Frame { channel, ..Frame::default() };
        let receiver = |channel| Receiver::new(settings, source(channel), &outlet.context);
        let mut receivers: Vec<_> = (0..self.notify.len()).map(receiver).collect();
        let reading = async {
            loop {
                let patience = receivers.iter().filter_map(Receiver::patience).min();
                let Some(next) = within(patience, notifications.next()).await else {
                    let due = receivers.iter_mut().filter(|it| it.patience() == patience);
                    due.for_each(Receiver::pause);
                    continue;
                };
                let Some(ValueNotification { uuid, value, .. }) = next else { break };
                // What other programs subscribe to or read comes here too.
                let channel = notify.iter().position(|known| *known == uuid);
                if let Some(Err(cause)) = channel.map(|channel| receivers[channel].push(&value)) {
                    return cause;
                }
            }
            "the Bluetooth service went away".to_owned()
        };
        // When the link is lost, notifications only fall silent.
        let lost = async {
            while let Some(event) = events.next().await {
                if matches!(event, CentralEvent::DeviceDisconnected(id) if id == device.id()) {
                    break;
                }
            }
            DISCONNECTED.to_owned()
        };
        // A Bluetooth service that crashes, or an adapter that is pulled, sends no such event.
        let orphaned = async {
            loop {
                sleep(Duration::from_secs(1)).await;
                match call(device.is_connected()).await {
                    Ok(true) => {}
                    Ok(false) => return DISCONNECTED.to_owned(),
                    Err(cause) => return cause,
                }
            }
        };
        let cause = tokio::select! {
            cause = orphaned => cause,
            cause = reading => cause,
            cause = lost => cause,
            cause = write_all(&device, &write, settings, outlet) => cause,
        };
        receivers.iter_mut().for_each(|receiver| receiver.finish(false));
        let _ = call(device.disconnect()).await;
        cause
    }
}
