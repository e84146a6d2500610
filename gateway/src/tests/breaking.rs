use std::io::Read;
use std::net::TcpListener;

use devsgw_devices::{Protocol, farewell};

use super::*;
use crate::runtime::Live;

#[tokio::test]
async fn after_a_panic_in_the_gateway_the_robot_is_still_stopped() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let link = format!("tcp: {{ connect: {} }}", listener.local_addr().unwrap());
    let live = Live::new().unwrap();
    live.apply(plan(&format!(
        "components: {{ robot: {{ device: epuck, protocol: sercom, {link} }} }}"
    )))
    .unwrap();
    let (mut robot, mut heard) = (listener.accept().unwrap().0, Vec::new());
    robot.read_exact(&mut [0]).unwrap();

    assert_eq!(live.with(|_| panic!("a bug")), None::<()>);
    live.broke.notified().await;
    live.stop();
    robot.read_to_end(&mut heard).unwrap();
    assert!(heard.ends_with(&farewell(Protocol::Sercom)), "{heard:02x?}");
}
