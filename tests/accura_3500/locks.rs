//! Changes on a link that fails while the meter is unlocked.

use wattbus::{
    protocol::Framing,
    sim::{self, Fault},
    units::Amperes,
};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_lock_that_is_lost_on_the_way_is_sent_again() {
    let rig = Rig::new(Framing::Rtu, sim::Accura3500::new()).await;
    // Three reads of the lock, four writes of the key and the command come first.
    rig.simulator.inject_after(8, Fault::LostRequest);
    rig.meter.clear_demand().await.unwrap();
    assert_eq!(rig.simulator.faults_injected(), 1);
    assert_eq!(rig.unlocked_writes(12902), [(18001, vec![1])]);
}

#[tokio::test(start_paused = true)]
async fn a_serial_port_that_outlives_the_connection_is_locked_on_the_next() {
    for place in 0..15 {
        let rig = Rig::new(Framing::Rtu, sim::Accura3500::new()).await;
        rig.simulator.inject_after(place, Fault::Disconnect);
        let change = rig.meter.update_settings(|settings| settings.ct1 = Amperes(800.0));
        assert!(change.await.is_err(), "at {place}");
        assert!(!rig.device.with(|device| device.is_unlocked()), "at {place}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_link_setting_that_was_not_read_back_is_no_success_while_the_meter_answers() {
    let rig = Rig::new(Framing::Rtu, sim::Accura3500::new()).await;
    let meter = wattbus::Accura3500::connect(rig.bus.unit(1).with_retries(0)).await.unwrap();
    // Two reads, six requests to unlock, the write, its read-back and the apply command come first.
    rig.simulator.inject_after(11, Fault::LostRequest);
    let error = meter.update_dhcp_settings(|dhcp| dhcp.enabled = true).await.unwrap_err();
    assert_eq!(error.kind(), wattbus::ErrorKind::Timeout);
    assert_eq!(rig.unlocked_writes(12901), [(13722, vec![1]), (13721, vec![1])]);
}
