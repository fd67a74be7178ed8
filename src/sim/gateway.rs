//! A gateway in front of a device.
