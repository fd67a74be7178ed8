//! The one driver that reads and writes every file's meter.

use std::sync::Arc;

use super::{
    declared::Ratio,
    loaded::Loaded,
    selection::{Contents, Selection},
};
use crate::{
    AnyMeter, AnyModel, Client, Error, MeterOptions, Result, Snapshot,
    driver::{Assignments, Catalog, Device, Scaling, Session, Topic},
    map::{Effect, Layout, Reading, Scales},
};

struct FileMeter {
    device: Device<Ratios>,
    file: &'static Loaded,
}

struct Ratios {
    scales: Scales,
    /// Whether they are read from the meter, and every register read 0. That can be a valid power
    /// of ten, but it is also what a meter gives while it starts up.
    are_all_zero: bool,
    are_read: bool,
}

impl Scaling for Ratios {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        let file = Loaded::with_profile(session.profile());
        let file = file.ok_or_else(|| Error::invalid_input("this meter has no file"))?;
        let contents = file.ratio_fields.fetch(session).await?;
        let scales = file.scales(|register| contents.value(register, &Scales::default()))?;
        let fields = || file.declared.ratios.iter().flat_map(Ratio::fields);
        let are_read = fields().next().is_some();
        let are_all_zero = are_read && fields().all(|it| contents.is_zero(&file.registers[it]));
        Ok(Self { scales, are_all_zero, are_read })
    }

    fn scales(&self) -> Scales {
        self.scales.clone()
    }

    fn proves_running(&self) -> bool {
        self.are_read && !self.are_all_zero
    }
}

struct Block {
    name: &'static str,
    fields: Vec<usize>,
    layout: Layout,
    selection: Selection,
}

impl FileMeter {
    async fn connect(file: &'static Loaded, client: Client, options: MeterOptions) -> Result<Self> {
        file.refuse_look_alike(&client).await?;
        Ok(Self {
            device: Device::connect(client, &file.profile, options).await?.stateless(),
            file,
        })
    }

    async fn snapshot(&self) -> Result<Snapshot> {
        let file = self.file;
        let read = |session: Session, ratios: Arc<Ratios>| async move {
            let contents = self.fetch(&file.snapshot_fields, &session, &ratios).await?;
            let snapshot = file.snapshot.decode_with(session.client().bus().now(), |register| {
                Ok(contents.value(register, session.scales())?.as_f64().unwrap_or(f64::NAN))
            })?;
            Ok(snapshot.with_energy_scale(file.snapshot.energy_scale(session.scales())))
        };
        self.device.reading(read).await
    }

    async fn read(&self, block: &Block) -> Result<Vec<Reading>> {
        let read = |session: Session, ratios: Arc<Ratios>| async move {
            let contents = self.fetch(&block.selection, &session, &ratios).await?;
            let registers = block.layout.registers().iter();
            registers.map(|it| Ok(it.reading(contents.value(it, session.scales())?))).collect()
        };
        self.device.reading(read).await
    }

    async fn fetch(
        &self,
        fields: &Selection,
        session: &Session,
        ratios: &Ratios,
    ) -> Result<Contents> {
        if ratios.are_all_zero {
            // They may be from a meter that was starting up, so they serve for one read only.
            self.device.forget_scaling();
        }
        fields.fetch(session).await
    }

    /// Writes only the registers that are assigned. Those that change the link are written last.
    async fn write(&self, block: &Block, given: Assignments) -> Result<()> {
        let Loaded { declared, registers, .. } = self.file;
        let is_given = |field: &usize| given.iter().any(|it| it.0 == registers[*field].name());
        let places = declared.by_place(registers, block.fields.iter().copied().filter(is_given));
        let layout = |fields: &[usize]| fields.iter().map(|it| registers[*it].clone()).collect();
        let mut layouts: Vec<Layout> = places.iter().map(|(_, fields)| layout(fields)).collect();
        layouts.sort_by_key(|layout| {
            let registers = || layout.registers().iter();
            (
                registers().any(|it| it.effect() == Effect::ChangesLink),
                !registers().any(|it| it.governs()),
            )
        });
        let write = |session: Session, _| async move {
            for layout in &layouts {
                session.assign(layout, &given).await?;
            }
            Ok(())
        };
        self.device.changing(block.name, write).await
    }
}

impl Loaded {
    pub(super) fn model(&'static self) -> AnyModel {
        let catalog: &'static Catalog<FileMeter> = Box::leak(Box::new(self.catalog()));
        let mut model = AnyModel::new(catalog.map(), move |client, options| {
            Box::pin(async move {
                let meter = FileMeter::connect(self, client, options).await?;
                Ok(AnyMeter::new(meter, catalog, |meter| Box::pin(meter.snapshot())))
            })
        })
        .resting_on(&self.declared.evidence);
        if let Some(maker) = &self.declared.maker {
            model = model.made_by(maker);
        }
        if let Some(description) = &self.declared.description {
            model = model.described_as(description);
        }
        self.recognition().into_iter().fold(model, AnyModel::recognised_by)
    }

    fn catalog(&'static self) -> Catalog<FileMeter> {
        let declared = self.declared;
        let mut members = vec![Vec::new(); declared.blocks.len()];
        declared.fields.iter().enumerate().for_each(|(index, it)| members[it.block].push(index));
        let mut catalog = Catalog::<FileMeter>::new(&declared.name, &self.profile)
            .scaled_by(|meter, assumed| Box::pin(meter.device.scales_after(assumed)));
        for (name, fields) in declared.blocks.iter().zip(members) {
            let block: &'static Block = Box::leak(Box::new(Block {
                name,
                layout: fields.iter().map(|field| self.registers[*field].clone()).collect(),
                selection: Selection::new(declared, &self.registers, fields.iter().copied()),
                fields,
            }));
            let rows = || block.fields.iter().map(|field| declared.row(*field));
            catalog =
                catalog.listing(name, &block.layout, move |meter| Box::pin(meter.read(block)));
            if rows().any(|row| row.is_writable) {
                catalog =
                    catalog.written_by(move |meter, given| Box::pin(meter.write(block, given)));
                let has_snapshot = declared.snapshot.iter().any(|it| block.fields.contains(&it.1));
                catalog = catalog.about(if has_snapshot { Topic::Values } else { Topic::Settings });
            }
            if rows().any(|row| row.is_alone) {
                catalog = catalog.overlay();
            }
        }
        catalog
    }
}
