//! CRCs by the names of Greg Cook's catalogue and of NuttX.

use eccbd::crc::{Algorithm, BitOrder, Polynomial};
use std::sync::LazyLock;

macro_rules! catalogue {
    ($($entry:ident)*) => {
        [$((stringify!($entry), Algorithm::try_from(&crc_catalog::$entry))),*]
    };
}

/// Names that the catalogue gives as aliases. `crc32` and `crc32c`, with no hyphen, are presets.
const ALIASES: [(&str, &str); 12] = [
    ("CRC-8", "CRC-8/SMBUS"),
    ("CRC-8/MAXIM", "CRC-8/MAXIM-DOW"),
    ("CRC-16", "CRC-16/ARC"),
    ("CRC-16/AUTOSAR", "CRC-16/IBM-3740"),
    ("CRC-16/CCITT", "CRC-16/KERMIT"),
    ("CRC-16/CCITT-FALSE", "CRC-16/IBM-3740"),
    ("CRC-16/X-25", "CRC-16/IBM-SDLC"),
    ("CRC-24", "CRC-24/OPENPGP"),
    ("CRC-32", "CRC-32/ISO-HDLC"),
    ("CRC-32C", "CRC-32/ISCSI"),
    ("CRC-32Q", "CRC-32/AIXM"),
    ("CRC-64", "CRC-64/ECMA-182"),
];

/// Name, width, polynomial, whether it is reflected, initial value and final XOR. NuttX's `crc32`
/// is the preset of that name.
const NUTTX: [(&str, u32, u64, bool, u64, u64); 14] = [
    ("crc8", 8, 0x4D, true, 0xFF, 0xFF),
    ("crc8ccitt", 8, 0x07, false, 0xFF, 0xFF),
    ("crc8h1d", 8, 0x1D, false, 0xFF, 0xFF),
    ("crc8h2f", 8, 0x2F, false, 0xFF, 0xFF),
    ("crc16", 16, 0x1021, false, 0, 0),
    ("crc16xmodem", 16, 0x1021, false, 0, 0),
    ("crc16ccitt", 16, 0x1021, true, 0, 0),
    ("crc16h1021", 16, 0x1021, false, 0xFFFF, 0),
    ("crc16ibm", 16, 0x8005, true, 0, 0),
    ("crc16h8005", 16, 0x8005, true, 0, 0),
    ("crc32_ieee", 32, 0x04C1_1DB7, true, 0xFFFF_FFFF, 0xFFFF_FFFF),
    ("crc32h04c11db7", 32, 0x04C1_1DB7, true, 0xFFFF_FFFF, 0xFFFF_FFFF),
    ("crc32hf4acfb13", 32, 0xF4AC_FB13, true, 0xFFFF_FFFF, 0xFFFF_FFFF),
    ("crc64", 64, 0x42F0_E1EB_A9EA_3693, false, u64::MAX, u64::MAX),
];

/// NuttX's names, then those of the catalogue's CRCs of 8, 16, 24, 32 and 64 bits.
pub static ALL: LazyLock<Vec<(String, Algorithm)>> = LazyLock::new(|| {
    let nuttx = NUTTX.into_iter().map(|(name, width, normal, reflected, init, final_xor)| {
        let order = if reflected { BitOrder::Reflected } else { BitOrder::Unreflected };
        let algorithm = Polynomial::normal(width, normal).and_then(|polynomial| {
            Algorithm::new(polynomial, order).with_init_and_xor(init, final_xor)
        });
        (name.to_owned(), algorithm)
    });
    let catalogue = catalogue![
        CRC_8_AUTOSAR CRC_8_BLUETOOTH CRC_8_CDMA2000 CRC_8_DARC CRC_8_DVB_S2 CRC_8_GSM_A CRC_8_GSM_B
        CRC_8_HITAG CRC_8_I_432_1 CRC_8_I_CODE CRC_8_LTE CRC_8_MAXIM_DOW CRC_8_MIFARE_MAD
        CRC_8_NRSC_5 CRC_8_OPENSAFETY CRC_8_ROHC CRC_8_SAE_J1850 CRC_8_SMBUS CRC_8_TECH_3250
        CRC_8_WCDMA CRC_16_ARC CRC_16_CDMA2000 CRC_16_CMS CRC_16_DDS_110 CRC_16_DECT_R CRC_16_DECT_X
        CRC_16_DNP CRC_16_EN_13757 CRC_16_GENIBUS CRC_16_GSM CRC_16_IBM_3740 CRC_16_IBM_SDLC
        CRC_16_ISO_IEC_14443_3_A CRC_16_KERMIT CRC_16_LJ1200 CRC_16_M17 CRC_16_MAXIM_DOW
        CRC_16_MCRF4XX CRC_16_MODBUS CRC_16_NRSC_5 CRC_16_OPENSAFETY_A CRC_16_OPENSAFETY_B
        CRC_16_PROFIBUS CRC_16_RIELLO CRC_16_SPI_FUJITSU CRC_16_T10_DIF CRC_16_TELEDISK
        CRC_16_TMS37157 CRC_16_UMTS CRC_16_USB CRC_16_XMODEM CRC_24_BLE CRC_24_FLEXRAY_A
        CRC_24_FLEXRAY_B CRC_24_INTERLAKEN CRC_24_LTE_A CRC_24_LTE_B CRC_24_OPENPGP CRC_24_OS_9
        CRC_32_AIXM CRC_32_AUTOSAR CRC_32_BASE91_D CRC_32_BZIP2 CRC_32_CD_ROM_EDC CRC_32_CKSUM
        CRC_32_ISCSI CRC_32_ISO_HDLC CRC_32_JAMCRC CRC_32_MEF CRC_32_MPEG_2 CRC_32_XFER
        CRC_64_ECMA_182 CRC_64_GO_ISO CRC_64_MS CRC_64_NVME CRC_64_REDIS CRC_64_WE CRC_64_XZ
    ];
    let catalogue = catalogue.into_iter().map(|(constant, algorithm)| {
        let name = constant.replacen('_', "-", 1).replacen('_', "/", 1).replace('_', "-");
        (name, algorithm)
    });
    nuttx.chain(catalogue).map(|(name, crc)| (name, crc.expect("the parameters fit"))).collect()
});

/// Letter case does not matter, and `-`, `/` and `_` stand for each other. They can't be left
/// out: NuttX's `crc16` is not the catalogue's `CRC-16`.
pub fn find(text: &str) -> Option<usize> {
    let key = |name: &str| name.trim().to_ascii_lowercase().replace(['/', '_'], "-");
    let alias = ALIASES.iter().find(|(alias, _)| key(alias) == key(text));
    let wanted = key(alias.map_or(text, |(_, name)| name));
    ALL.iter().position(|(name, _)| key(name) == wanted)
}
