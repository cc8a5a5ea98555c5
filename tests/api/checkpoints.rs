//! Saving, loading, and refusing to load.

use crate::support::*;
use ahs::*;
use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{name}.ahs"))
}

fn wave() -> Solver {
    Solver::problem(
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2",
        "u = exp(-x^2/2 + 5i*x)/pi^0.25",
    )
}

fn bind_drag(s: &Solver) {
    let one = |_, _: &[f64], _: &[f64], out: &mut [f64]| {
        out.fill(1.0);
        0
    };
    s.bind("drag", AHS_STEADY, one).unwrap();
}

/// Uses every kind of record.
fn dragged() -> Solver {
    let s = Solver::new("x", "u", AHS_REAL);
    s.parameter("c", 2.0).unwrap();
    bind_drag(&s);
    s.set("tolerance", 1e-7).unwrap();
    s.stop(1.5).unwrap();
    s.set_basis(0, Axis::new(10, 0.0, 1.0)).unwrap();
    s.equation("u_t = u_xx/4 - c*u_x - drag*u").unwrap();
    s.initial(0.0, "u = drag*exp(-(x + 2 - c)^2)").unwrap();
    s
}

const DRAGGED: &str = "exp(-t - (x - 2*t)^2/(1 + t))/sqrt(1 + t)";

const STEPPERS: [&str; 2] = ["splitting", "multistep"];

/// On a grid, at time 1.
fn soliton(stepper: &str) -> Solver {
    let s = Solver::new("x", "u", AHS_COMPLEX);
    s.set("tolerance", 1e-5).unwrap();
    s.set_string("stepper", stepper).unwrap();
    s.equation("i*u_t = -u_xx/2 - abs2(u)*u").unwrap();
    s.initial(0.0, "u = sech(x)*exp(3i*x)").unwrap();
    s.advance(1.0).unwrap();
    s
}

/// In a tilted frame with past rates, at time 1.
fn sheared() -> Solver {
    let s = Solver::problem(
        "x y",
        AHS_REAL,
        "u_t = -y*u_x - 1e-3*u^2",
        "u = exp(-x^2 - y^2)",
    );
    s.set("tolerance", 1e-4).unwrap();
    s.advance(1.0).unwrap();
    s
}

fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("build")
        .join(name);
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    folder
}

fn save(s: &Solver, path: &Path) -> Outcome {
    s.check(unsafe { ahs_save(s.raw, c(path.to_str().unwrap()).as_ptr()) })
}

fn load(s: &Solver, path: &Path) -> Outcome {
    s.check(unsafe { ahs_load(s.raw, c(path.to_str().unwrap()).as_ptr()) })
}

fn reseal(bytes: &mut [u8]) {
    let (content, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(content).to_le_bytes();
}

/// Loads `s` into a new handle, and checks that both then do exactly the same.
#[track_caller]
fn assert_restarts(s: &Solver, bind: fn(&Solver), go_on: impl Fn(&Solver) -> Outcome) {
    let (bytes, resumed) = (s.save(), Solver::blank());
    resumed.load(&bytes).unwrap();
    bind(&resumed);
    assert!(resumed.save() == bytes);
    go_on(s).unwrap();
    go_on(&resumed).unwrap();
    let middle = vec![0.5; s.get("dimension") as usize];
    assert_eq!(s.evaluate("u", &middle), resumed.evaluate("u", &middle));
    assert!(s.save() == resumed.save());
}

#[test]
fn the_wave_restarts_bit_for_bit() {
    let s = wave();
    s.advance(5.0).unwrap();
    assert_restarts(&s, |_| (), |s| s.advance(10.0));
    let found = s.evaluate("u", &[50.0]).unwrap();
    assert_near(found[0], 0.040441881127137964, 1e-8);
    assert_near(found[1], -0.23345966685234684, 1e-8);
}

#[test]
fn every_kind_of_run_restarts_bit_for_bit() {
    let problems = [
        ("x", "u_t = 0.1*u_xx - u*u_x", "u = exp(-x^2)"),
        (
            "x",
            "u_t = dx((x^3 - 2*x + 0.3)*u) + u_xx/2",
            "u = exp(-x^2)",
        ),
        (
            "x",
            "u_t = u_xx + step(t - 0.45)*exp(-(x - 9)^2)",
            "u = exp(-x^2)",
        ),
        (
            "x y",
            "u_t = lap(u)/10 - (2 + y/2)*u_x - cos(t)*u_y",
            "u = exp(-x^2 - y^2)",
        ),
    ];
    for (coordinates, equation, initial) in problems {
        for (controller, stepper, dt) in [
            ("tolerance", "auto", 0.0),
            ("tolerance", "exponential", 0.0),
            ("threshold", "exponential", 0.02),
            ("off", "explicit", 0.0),
        ] {
            let s = Solver::problem(coordinates, AHS_REAL, equation, initial);
            s.set("tolerance", 1e-6).unwrap();
            s.set_string("controller", controller).unwrap();
            s.set_string("stepper", stepper).unwrap();
            s.set("dt", dt).unwrap();
            for t in [0.0, 0.3, 0.6, 1.0] {
                assert_restarts(&s, |_| (), |s| s.advance(t));
            }
            assert_restarts(&s, |_| (), |s| s.adapt().and_then(|_| s.step(1e-3)));
        }
    }
}

#[test]
fn every_kind_of_grid_restarts_bit_for_bit() {
    let problems = [
        (
            "x",
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 - (1 + t)*abs2(u)*u",
            "u = sech(x)*exp(4i*x)",
        ),
        (
            "x y",
            AHS_COMPLEX,
            "i*u_t = -lap(u)/2 + (x^2 + x^4/9 + cos(y))*u",
            "u = exp(-x^2 - 4*y^2)",
        ),
        (
            "x y",
            AHS_REAL,
            "u_t = -sin(y)*u_x - u_yyy/50",
            "u = exp(-x^2 - 4*y^2)",
        ),
    ];
    for (coordinates, scalar, equation, initial) in problems {
        for (basis, period) in [("hermite", 0.0), ("fourier", 0.0), ("auto", 4.0 * PI)] {
            for stepper in STEPPERS {
                let s = Solver::new(coordinates, "u", scalar);
                s.set("tolerance", 1e-4).unwrap();
                s.set_string("basis", basis).unwrap();
                s.set_string("stepper", stepper).unwrap();
                if coordinates.contains('y') {
                    s.set("period.y", period).unwrap();
                }
                s.equation(equation).unwrap();
                s.initial(0.0, initial).unwrap();
                for t in [0.0, 0.1, 0.4, 0.5] {
                    assert_restarts(&s, |_| (), |s| s.advance(t));
                }
                assert_eq!(s.get_string("stepper.active").unwrap(), stepper);
            }
        }
    }
}

#[test]
fn callbacks_are_bound_by_name_before_or_after_the_load() {
    let s = dragged();
    s.parameter("c", 3.0).unwrap();
    s.set("tolerance", 1e-8).unwrap();
    assert_restarts(&s, bind_drag, |s| {
        s.parameter("c", 2.0).and_then(|()| s.advance(1.0))
    });
    let bytes = s.save();
    assert_restarts(&s, bind_drag, |s| s.advance(2.0));
    assert!(s.error_against(DRAGGED) < 1e-8);

    let (early, late) = (Solver::blank(), Solver::blank());
    bind_drag(&early);
    early.load(&bytes).unwrap();
    late.load(&bytes).unwrap();
    assert_fails(late.advance(2.0), AHS_ERROR_CALLBACK, "'drag'");
    bind_drag(&late);
    for resumed in [early, late] {
        resumed.advance(2.0).unwrap();
        assert!(resumed.save() == s.save());
    }
}

#[test]
fn a_cut_altered_or_newer_checkpoint_is_refused_and_changes_nothing() {
    let (s, bytes) = (dragged(), wave().save());
    let before = s.save();
    for place in 0..bytes.len() {
        assert_fails(s.load(&bytes[..place]), AHS_ERROR_CHECKPOINT, "cut short");
        let mut altered = bytes.clone();
        altered[place] ^= 0x10;
        assert_fails(s.load(&altered), AHS_ERROR_CHECKPOINT, "");
    }
    let mut newer = bytes;
    newer[8] = 3;
    reseal(&mut newer);
    assert_fails(s.load(&newer), AHS_ERROR_CHECKPOINT, "version 3");
    assert!(s.save() == before);
}

#[test]
fn nonsense_under_a_valid_checksum_is_harmless() {
    let s = dragged();
    s.advance(1.0).unwrap();
    load_nonsense(&s);
    for stepper in STEPPERS {
        load_nonsense(&soliton(stepper));
    }
    load_nonsense(&sheared());
}

fn load_nonsense(s: &Solver) {
    let (bytes, mut refused) = (s.save(), 0);
    let patterns = [f64::NAN, f64::INFINITY, -1.0, 1e300, 0.0].map(f64::to_le_bytes);
    // Walks the records as docs/checkpoints.md describes them.
    let mut place = 20;
    while place < bytes.len() - 4 {
        let name = &bytes[place + 2..]
            [..usize::from(u16::from_le_bytes([bytes[place], bytes[place + 1]]))];
        let start = place + 2 + name.len() + 1 + 8;
        place = start + u64::from_le_bytes(bytes[start - 8..start].try_into().unwrap()) as usize;
        for (offset, pattern) in (start - 8..place - 7)
            .step_by(8)
            .take(12)
            .flat_map(|offset| patterns.map(|pattern| (offset, pattern)))
            .filter(|(offset, pattern)| bytes[*offset..][..8] != *pattern)
        {
            let mut altered = bytes.clone();
            altered[offset..offset + 8].copy_from_slice(&pattern);
            reseal(&mut altered);
            if let Err(failure) = s.load(&altered) {
                assert_eq!(failure.status, AHS_ERROR_CHECKPOINT);
                refused += 1;
                continue;
            }
            s.set("max_steps", 5.0).unwrap();
            s.set("max_memory", 1e6).unwrap();
            s.set("order.max", 800.0).unwrap();
            for failure in [
                s.advance(1.1).err(),
                s.adapt().err(),
                s.integrate("u").err(),
            ]
            .into_iter()
            .flatten()
            {
                assert_ne!(
                    failure.status,
                    AHS_ERROR_INTERNAL,
                    "{}: {failure:?}",
                    String::from_utf8_lossy(name)
                );
            }
        }
    }
    assert!(refused > 100);
}

#[test]
fn files_are_replaced_whole_and_nothing_is_left_behind() {
    let (s, folder) = (wave(), folder("files"));
    let (file, link) = (folder.join("state.ahs"), folder.join("link.ahs"));
    save(&s, &file).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    s.advance(1.0).unwrap();
    save(&s, &link).unwrap();
    assert!(link.is_symlink() && fs::read(&file).unwrap() == s.save());

    assert_fails(save(&s, &folder), AHS_ERROR_FILE, "not a regular file");
    assert_fails(
        save(&s, &folder.join("absent/state.ahs")),
        AHS_ERROR_FILE,
        "absent",
    );
    assert_fails(
        load(&s, &folder.join("absent.ahs")),
        AHS_ERROR_FILE,
        "absent",
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);

    let resumed = Solver::blank();
    load(&resumed, &file).unwrap();
    assert!(resumed.save() == s.save());
    fs::write(&file, &s.save()[..100]).unwrap();
    assert_fails(load(&s, &file), AHS_ERROR_CHECKPOINT, "cut short");
}

#[test]
fn the_version_1_file_still_loads_and_runs() {
    let s = Solver::blank();
    load(&s, &fixture("version1")).unwrap();
    assert_eq!((s.get("time"), s.get("tolerance")), (1.0, 1e-7));
    bind_drag(&s);
    s.advance(2.0).unwrap();
    assert!(s.error_against(DRAGGED) < 1e-7);
}

#[test]
fn the_version_2_files_still_load_and_run() {
    for stepper in STEPPERS {
        let s = Solver::blank();
        load(&s, &fixture(&format!("version2-{stepper}"))).unwrap();
        assert_eq!(s.get_string("stepper.active").unwrap(), stepper);
        s.advance(2.0).unwrap();
        assert!(s.error_against("sech(x - 3*t)*exp(i*(3*x - 4*t))") < 1e-5);
    }
    let s = Solver::blank();
    load(&s, &fixture("version2-exact")).unwrap();
    s.advance(8.0).unwrap();
    assert_eq!(s.get("tilt.active"), 1.0);
    assert!(s.error_against("1/(exp((x - t*y)^2 + y^2) + 1e-3*t)") < 1e-4);
}

#[test]
#[ignore = "writes the newest fixtures, which must not change once their version is released"]
fn write_the_fixtures() {
    for stepper in STEPPERS {
        save(&soliton(stepper), &fixture(&format!("version2-{stepper}"))).unwrap();
    }
    save(&sheared(), &fixture("version2-exact")).unwrap();
}
