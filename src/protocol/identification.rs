//! The data of function 2B/0E, read device identification.

use super::reader::Reader;

/// The MEI type that makes function 2B "read device identification".
pub(super) const MEI_TYPE: u8 = 0x0E;

/// Which identification objects to ask for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum IdentificationCategory {
    /// Vendor, product code and revision.
    Basic = 1,
    /// The basic objects, and the optional names.
    Regular = 2,
    /// The regular objects, and the vendor's own.
    Extended = 3,
    /// The one object named in the request.
    Single = 4,
}

/// One reply to "read device identification".
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct DeviceIdentification {
    /// The categories that the device has; bit 7 says that objects can be read singly.
    pub conformity: u8,
    /// The object to ask for next, if they did not all fit.
    pub next_object: Option<u8>,
    /// Each object's id and bytes.
    pub objects: Vec<(u8, Vec<u8>)>,
}

impl DeviceIdentification {
    /// Reads what follows the MEI type and the category.
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let conformity = reader.byte()?;
        let (more, next) = (reader.byte()?, reader.byte()?);
        let objects = (0..reader.byte()?)
            .map(|_| Some((reader.byte()?, reader.counted()?.to_vec())))
            .collect::<Option<_>>()?;
        Some(Self { conformity, next_object: (more != 0).then_some(next), objects })
    }
}
