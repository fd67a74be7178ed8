//! The macro that writes the hidden set-up of a method's example.

/// Makes a doctest of the lines that follow the colon. Before the colon, say what they need:
///
/// | First word | The lines can use |
/// | --- | --- |
/// | a model, such as `AcuvimII` | `meter`, which is that driver, and its `bus` and `simulator`. The unit id is 1 |
/// | `any` and a model | the same, where `meter` is an `AnyMeter` |
/// | `device` and an expression in `wattbus::sim` | `client`, `bus` and `simulator` |
/// | `plain` | nothing, and they cannot `await` |
macro_rules! example {
    (plain: $($line:literal)+) => {
        concat!("\n```\n", $($line, "\n",)+ "# Ok::<(), Box<dyn std::error::Error>>(())\n```")
    };
    (device $device:literal: $($line:literal)+) => {
        example!(@simulated concat!("add(1, wattbus::sim::", $device, ")"), "", $($line)+)
    };
    (any $model:ident: $($line:literal)+) => {
        example!(@meter $model, "wattbus::Model::", ".", $($line)+)
    };
    ($model:ident: $($line:literal)+) => {
        example!(@meter $model, "wattbus::", "::", $($line)+)
    };
    (@meter $model:ident, $path:literal, $dot:literal, $($line:literal)+) => {
        example!(
            @simulated concat!("add_model(1, wattbus::Model::", stringify!($model), ")"),
            concat!("# let meter = ", $path, stringify!($model), $dot, "connect(client).await?;\n"),
            $($line)+
        )
    };
    (@simulated $add:expr, $connect:expr, $($line:literal)+) => {
        concat!(
            "\n```\n",
            "# #[tokio::main(flavor = \"current_thread\", start_paused = true)]\n",
            "# async fn main() -> Result<(), Box<dyn std::error::Error>> {\n",
            "# let simulator = wattbus::sim::Simulator::new();\n",
            "# simulator.", $add, ";\n",
            "# let bus = simulator.connect().await?;\n",
            "# let client = bus.unit(1);\n",
            $connect,
            $($line, "\n",)+
            "# Ok(()) }\n```"
        )
    };
}
