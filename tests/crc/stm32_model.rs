//! Register-level models of the two STM32 CRC units, from ST's reference manuals: RM0090 for the
//! fixed unit and RM0091 for the programmable one. They panic at an access that a manual forbids.

use eccbd::crc::Registers;

pub const DR: usize = 0x00;
pub const CR: usize = 0x08;
pub const INIT: usize = 0x10;
pub const POL: usize = 0x14;

const ETHERNET: u32 = 0x04C1_1DB7;

/// Shifts `word` into a register of `width` bits, highest bit first.
fn shift_in(mut register: u32, word: u32, polynomial: u32, width: u32) -> u32 {
    for bit in (0..32).rev() {
        let feedback = (register >> (width - 1) ^ word >> bit) & 1;
        register = register << 1 ^ (feedback * polynomial);
    }
    register
}

/// The unit of the F1 and F4.
pub struct Fixed {
    data: u32,
    /// Not in the manual: an F407 is reported to drop a word that directly follows a reset.
    resetting: bool,
}

impl Fixed {
    pub fn new() -> Self {
        Self { data: !0, resetting: false }
    }
}

impl Registers for Fixed {
    fn read(&mut self, offset: usize) -> u32 {
        self.resetting = false;
        match offset {
            DR => self.data,
            CR => 0,
            _ => panic!("no register at {offset:#x}"),
        }
    }

    fn write(&mut self, offset: usize, value: u32) {
        match (offset, value) {
            (DR, _) if std::mem::take(&mut self.resetting) => {}
            (DR, _) => self.data = shift_in(self.data, value, ETHERNET, 32),
            (CR, 0) => {}
            (CR, 1) => (self.data, self.resetting) = (!0, true),
            _ => panic!("{value:#x} at {offset:#x} sets reserved bits"),
        }
    }
}

/// The unit with CRC_INIT and CRC_POL.
pub struct Programmable {
    /// Bits above the polynomial's size hold leftovers, since the manual promises nothing of them.
    data: u32,
    control: u32,
    init: u32,
    polynomial: u32,
    calculating: bool,
    /// On the F03x, F04x and F05x, CRC_POL is read-only and POLYSIZE is reserved.
    polynomial_is_fixed: bool,
}

impl Programmable {
    pub fn new() -> Self {
        Self {
            data: !0,
            control: 0,
            init: !0,
            polynomial: ETHERNET,
            calculating: false,
            polynomial_is_fixed: false,
        }
    }

    pub fn stm32f03x() -> Self {
        Self { polynomial_is_fixed: true, ..Self::new() }
    }

    fn width(&self) -> u32 {
        [32, 16, 8, 7][self.control as usize >> 3 & 0b11]
    }

    fn reversed_input(&self, word: u32) -> u32 {
        match self.control >> 5 & 0b11 {
            0b00 => word,
            0b01 => word.reverse_bits().swap_bytes(),
            0b10 => word.reverse_bits().rotate_left(16),
            _ => word.reverse_bits(),
        }
    }
}

impl Registers for Programmable {
    fn read(&mut self, offset: usize) -> u32 {
        match offset {
            DR => {
                self.calculating = false;
                if self.control & 0x80 == 0 { self.data } else { self.data.reverse_bits() }
            }
            CR => self.control,
            INIT => self.init,
            POL => self.polynomial,
            _ => panic!("no register at {offset:#x}"),
        }
    }

    fn write(&mut self, offset: usize, value: u32) {
        match offset {
            DR => {
                assert!(self.polynomial & 1 == 1, "even polynomials are not supported");
                let word = self.reversed_input(value);
                self.data = shift_in(self.data, word, self.polynomial, self.width());
                self.calculating = true;
            }
            CR => {
                assert_eq!(value & !0xF9, 0, "reserved bits of CRC_CR");
                let width = self.width();
                self.control = value & if self.polynomial_is_fixed { 0xE0 } else { 0xF8 };
                if value & 1 == 1 {
                    (self.data, self.calculating) = (self.init, false);
                }
                assert!(width == self.width() || !self.calculating, "size changed on the fly");
            }
            INIT => (self.init, self.data) = (value, value),
            POL if self.polynomial_is_fixed => {}
            POL => {
                assert!(!self.calculating, "polynomial changed on the fly");
                self.polynomial = value;
            }
            _ => panic!("no register at {offset:#x}"),
        }
    }
}

/// A unit whose clock is off: it ignores writes, and reads as 0.
pub struct Unclocked;

impl Registers for Unclocked {
    fn read(&mut self, _offset: usize) -> u32 {
        0
    }

    fn write(&mut self, _offset: usize, _value: u32) {}
}

#[test]
fn the_models_give_the_values_of_the_manual_and_of_real_chips() {
    let mut unit = Programmable::new();
    for (rev_in, expected) in [(1, 0x58D4_3CB2), (2, 0xD458_B23C), (3, 0xB23C_D458)] {
        unit.write(CR, rev_in << 5);
        assert_eq!(unit.reversed_input(0x1A2B_3C4D), expected);
    }
    unit.write(CR, 0x80);
    unit.write(INIT, 0x1122_3344);
    assert_eq!(unit.read(DR), 0x22CC_4488);

    // What users have read from an STM32F1, a G491 and a G030, as posted to ST's forum and others.
    let mut fixed = Fixed::new();
    fixed.write(DR, 0);
    assert_eq!(fixed.read(DR), 0xC704_DD7B);
    let mut unit = Programmable::new();
    unit.write(DR, 5);
    assert_eq!(unit.read(DR), 0xD0C1_B610);
    for (offset, value) in [(POL, 0x1021), (INIT, 0), (CR, 0x09), (DR, 0x1234_5678)] {
        unit.write(offset, value);
    }
    assert_eq!(unit.read(DR) & 0xFFFF, 0xB42C);
}
