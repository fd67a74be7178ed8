//! An endpoint and its URL mean the same.

use std::time::Duration;

use proptest::prelude::*;
use wattbus::Endpoint;

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_port_and_time_survive_the_url(
        path in "/\\PC{1,20}",
        nanos in 1..86_400_000_000_000_u64,
        shift in 0..46_u32,
    ) {
        let time = Duration::from_nanos((nanos >> shift).max(1));
        let url = Endpoint::rtu(path).timeout(time).guard(time).to_string();
        prop_assert_eq!(url.parse::<Endpoint>().unwrap().to_string(), url);
    }
}
