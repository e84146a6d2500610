//! Bluetooth Low Energy: notifications in, writes out.

use std::time::Duration;

use btleplug::api::{
    Central, CentralEvent, CentralState, CharPropFlags, Characteristic, Manager as _,
    Peripheral as _, ScanFilter, ValueNotification, WriteType,
};
use btleplug::platform::{Adapter, Manager, Peripheral};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tokio::sync::OnceCell;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use super::settings::{BleSettings, cure};
use crate::link::Frame;
use crate::outlet::{Order, Outlet};
use crate::stream::{Dialer, LINGER, Receiver, StreamSettings, Unsent};

const SEARCH_TIME: Duration = Duration::from_secs(8);
/// On some systems a call to a device that has gone never returns.
const CALL_TIMEOUT: Duration = Duration::from_secs(15);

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
    notifications: BoxStream<'static, ValueNotification>,
    events: BoxStream<'static, CentralEvent>,
}

impl BleSettings {
    async fn find(&self, adapter: &Adapter) -> Result<Peripheral, String> {
        loop {
            for device in call(adapter.peripherals()).await? {
                let name = call(device.properties())
                    .await
                    .ok()
                    .flatten()
                    .and_then(|found| found.local_name);
                if identity(&device).eq_ignore_ascii_case(&self.device)
                    || name.as_ref() == Some(&self.device)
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
            call(device.connect()).await?;
        }
        call(device.discover_services()).await?;
        let writable = CharPropFlags::WRITE | CharPropFlags::WRITE_WITHOUT_RESPONSE;
        let write = self.write.iter().map(|uuid| self.characteristic(&device, *uuid, writable));
        let write = write.collect::<Result<_, _>>()?;
        // Notifications that come before this stream exists are lost.
        let notifications = call(device.notifications()).await?;
        for uuid in &self.notify {
            let notifying = CharPropFlags::NOTIFY | CharPropFlags::INDICATE;
            call(device.subscribe(&self.characteristic(&device, *uuid, notifying)?)).await?;
        }
        Ok(Connection { device, write, notifications, events })
    }
}

async fn write(device: &Peripheral, to: &Characteristic, bytes: &[u8]) -> Result<(), String> {
    let unanswered = to.properties.contains(CharPropFlags::WRITE_WITHOUT_RESPONSE);
    let kind = if unanswered { WriteType::WithoutResponse } else { WriteType::WithResponse };
    // Three bytes of each packet are its header, and 23 is the least MTU there is.
    for piece in bytes.chunks(usize::from(device.mtu().max(23) - 3)) {
        call(device.write(to, piece, kind)).await?;
    }
    Ok(())
}

async fn write_all(
    device: &Peripheral,
    to: &[Characteristic],
    farewell: &[u8],
    outlet: &Outlet,
) -> Result<String, String> {
    loop {
        match outlet.next_order().await {
            Order::Send(parcels) => {
                let mut unsent = Unsent(&outlet.context, parcels.len());
                for parcel in &parcels {
                    write(
                        device,
                        to.get(parcel.channel).ok_or("nothing to write to")?,
                        &parcel.bytes,
                    )
                    .await?;
                    unsent.1 -= 1;
                }
                outlet.sent(&parcels);
            }
            order => {
                if let Some(first) = to.first() {
                    write(device, first, farewell).await?;
                }
                sleep(LINGER).await;
                return Ok(order.cause());
            }
        }
    }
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
        let absent =
            format!("{} is not in reach: switch it on, and check with `devsgw scan`", self.device);
        self.connect(&adapter, found.map_err(|_| scanning.err().unwrap_or(absent))??).await
    }

    async fn serve(
        &self,
        connection: Connection,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> String {
        let Connection { device, write, mut notifications, mut events } = connection;
        let source = |channel| Frame { channel, ..Frame::default() };
        let receiver = |channel| Receiver::new(&settings.framing, source(channel), &outlet.context);
        let mut receivers: Vec<_> = (0..self.notify.len()).map(receiver).collect();
        let reading = async {
            while let Some(ValueNotification { uuid, value, .. }) = notifications.next().await {
                let channel = self.notify.iter().position(|known| *known == uuid.as_u128());
                if let Some(Err(cause)) =
                    receivers.get_mut(channel.unwrap_or(0)).map(|r| r.push(&value))
                {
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
            "the device disconnected".to_owned()
        };
        let cause = tokio::select! {
            cause = reading => cause,
            cause = lost => cause,
            ended = write_all(&device, &write, &settings.farewell, outlet) => ended.unwrap_or_else(|cause| cause),
        };
        receivers.iter_mut().for_each(|receiver| receiver.finish(false));
        let _ = call(device.disconnect()).await;
        cause
    }
}
