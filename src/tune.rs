#[macro_export]
macro_rules! tune { ($n:literal, $d:expr) => {{ static V: std::sync::OnceLock<f64> = std::sync::OnceLock::new(); *V.get_or_init(|| std::env::var($n).map_or($d, |s| s.parse().unwrap())) }}; }
#[macro_export]
macro_rules! trace { ($($a:tt)+) => { if $crate::tune!("TRACE", 0.0) > 0.0 { eprintln!($($a)+); } }; }
