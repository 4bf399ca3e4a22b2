//! The names that ASAM MCD-2 MC gives to what A2L writes by position.
//! A block or keyword that is missing here is still compared, only with plainer words.

use std::sync::LazyLock;

use foldhash::HashSet;

/// What follows `/begin KEYWORD`.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The fixed parameters, with spaces between. One that is called `Name` names the block.
    pub parameters: &'static str,
    pub rest: TrailingFields,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TrailingFields {
    /// Optional keywords of the standard, each with its values.
    Keywords,
    /// Rows of so many values, and then keywords.
    Rows(usize),
    /// Names or numbers.
    List,
    /// Whatever a vendor has declared in A2ML.
    Unknown,
}

pub(super) fn shape_of(block: &str) -> Shape {
    let parameters = match block {
        "PROJECT" | "MODULE" | "FUNCTION" | "GROUP" | "VAR_CRITERION" => "Name LongIdentifier",
        "CHARACTERISTIC" => {
            "Name LongIdentifier Type Address Deposit MaxDiff Conversion LowerLimit UpperLimit"
        }
        "TYPEDEF_CHARACTERISTIC" => {
            "Name LongIdentifier Type Deposit MaxDiff Conversion LowerLimit UpperLimit"
        }
        "MEASUREMENT" | "TYPEDEF_MEASUREMENT" => {
            "Name LongIdentifier Datatype Conversion Resolution Accuracy LowerLimit UpperLimit"
        }
        "AXIS_PTS" => {
            "Name LongIdentifier Address InputQuantity Deposit MaxDiff Conversion MaxAxisPoints LowerLimit UpperLimit"
        }
        "TYPEDEF_AXIS" => {
            "Name LongIdentifier InputQuantity Deposit MaxDiff Conversion MaxAxisPoints LowerLimit UpperLimit"
        }
        "AXIS_DESCR" => "Attribute InputQuantity Conversion MaxAxisPoints LowerLimit UpperLimit",
        "COMPU_METHOD" => "Name LongIdentifier ConversionType Format Unit",
        "COMPU_TAB" | "COMPU_VTAB" => "Name LongIdentifier ConversionType NumberValuePairs",
        "COMPU_VTAB_RANGE" => "Name LongIdentifier NumberValueTriples",
        "INSTANCE" => "Name LongIdentifier TypedefName Address",
        "BLOB" => "Name LongIdentifier Address Size",
        "TYPEDEF_BLOB" | "TYPEDEF_STRUCTURE" => "Name LongIdentifier Size",
        "STRUCTURE_COMPONENT" => "Name TypedefName AddressOffset",
        "MEMORY_SEGMENT" => {
            "Name LongIdentifier PrgType MemoryType Attribute Address Size Offset1 Offset2 Offset3 Offset4 Offset5"
        }
        "MEMORY_LAYOUT" => "PrgType Address Size Offset1 Offset2 Offset3 Offset4 Offset5",
        "UNIT" => "Name LongIdentifier Display Type",
        "FRAME" => "Name LongIdentifier ScalingUnit Rate",
        "TRANSFORMER" => {
            "Name Version Executable32 Executable64 Timeout Trigger InverseTransformer"
        }
        "OVERWRITE" => "Name AxisNumber",
        "RECORD_LAYOUT" | "USER_RIGHTS" | "VAR_CHARACTERISTIC" => "Name",
        "HEADER" | "MOD_PAR" | "MOD_COMMON" => "Comment",
        "FORMULA" | "DEPENDENT_CHARACTERISTIC" | "VIRTUAL_CHARACTERISTIC" => "Formula",
        "CALIBRATION_METHOD" => "Method Version",
        _ => "",
    };
    let rest = match block {
        "COMPU_TAB" | "COMPU_VTAB" => TrailingFields::Rows(2),
        "COMPU_VTAB_RANGE" => TrailingFields::Rows(3),
        "ANNOTATION" | "BIT_OPERATION" | "VARIANT_CODING" => TrailingFields::Keywords,
        _ if !parameters.is_empty() => TrailingFields::Keywords,
        _ if has_word(LISTS, block) => TrailingFields::List,
        _ => TrailingFields::Unknown,
    };
    Shape { parameters, rest }
}

/// The blocks inside `IF_DATA XCP` in which numbers follow the word of an enum, as ASAM MCD-1 XCP declares them.
pub(super) fn xcp_shape_of(block: &str) -> Shape {
    let parameters = match block {
        "DAQ" => {
            "ConfigType MaxDaq MaxEventChannel MinDaq OptimisationType AddressExtensionType \
            IdentificationFieldType Granularity MaxOdtEntrySize OverloadIndication"
        }
        "STIM" => "Granularity MaxOdtEntrySize",
        "EVENT" => "Name ShortName Number Direction MaxDaqList TimeCycle TimeUnit Priority",
        "PGM" => "PgmMode MaxSectors MaxCtoPgm",
        _ => "",
    };
    let rest = TrailingFields::Unknown;
    Shape { parameters, rest }
}

/// What a fixed parameter is written as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Text,
    /// An identifier, or a word of an enumeration.
    Name,
    Number,
}

pub(super) fn spelling_of(parameter: &str) -> Spelling {
    match parameter {
        "LongIdentifier" | "Comment" | "Format" | "Unit" | "Display" | "Formula" | "Method"
        | "Executable32" | "Executable64" | "ShortName" => Spelling::Text,
        "Name" | "Type" | "Deposit" | "Conversion" | "Datatype" | "InputQuantity" | "Attribute"
        | "TypedefName" | "Trigger" | "InverseTransformer" | "Direction" | "PgmMode"
        | "OverloadIndication" => Spelling::Name,
        _ if ["Type", "Granularity"]
            .iter()
            .any(|end| parameter.ends_with(end)) =>
        {
            Spelling::Name
        }
        _ => Spelling::Number,
    }
}

const LISTS: &str = "ANNOTATION_TEXT DEF_CHARACTERISTIC FIX_AXIS_PAR_LIST FUNCTION_LIST IN_MEASUREMENT \
    LOC_MEASUREMENT MAP_LIST OUT_MEASUREMENT REF_CHARACTERISTIC REF_GROUP REF_MEASUREMENT SUB_FUNCTION \
    SUB_GROUP TRANSFORMER_IN_OBJECTS TRANSFORMER_OUT_OBJECTS VAR_ADDRESS VIRTUAL";

fn has_word(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// Whether the first value of a keyword is a name, which may be spelled like any keyword.
pub(super) fn takes_a_name(keyword: &str) -> bool {
    matches!(
        keyword,
        "ADDRESS_TYPE"
            | "AXIS_PTS_REF"
            | "BYTE_ORDER"
            | "CALIBRATION_ACCESS"
            | "COMPARISON_QUANTITY"
            | "COMPU_TAB_REF"
            | "CONVERSION"
            | "CURVE_AXIS_REF"
            | "DEPOSIT"
            | "DISPLAY_IDENTIFIER"
            | "ENCODING"
            | "FRAME_MEASUREMENT"
            | "INPUT_QUANTITY"
            | "LAYOUT"
            | "MONOTONY"
            | "PROJECT_NO"
            | "REF_MEMORY_SEGMENT"
            | "REF_UNIT"
            | "STATUS_STRING_REF"
            | "S_REC_LAYOUT"
            | "VAR_MEASUREMENT"
            | "VAR_NAMING"
            | "VAR_SELECTION_CHARACTERISTIC"
            | "/include"
    )
}

/// Whether names may follow the first value of a keyword. After any other, a name starts something else.
pub(super) fn takes_more_names(keyword: &str) -> bool {
    matches!(
        keyword,
        "FNC_VALUES" | "FRAME_MEASUREMENT" | "IDENTIFICATION" | "RESERVED"
    ) || is_of_an_axis(keyword)
}

fn is_of_an_axis(word: &str) -> bool {
    matches!(
        word.rsplit_once('_'),
        Some((
            "AXIS_PTS"
                | "AXIS_RESCALE"
                | "DIST_OP"
                | "FIX_NO_AXIS_PTS"
                | "NO_AXIS_PTS"
                | "NO_RESCALE"
                | "OFFSET"
                | "RIP_ADDR"
                | "SHIFT_OP"
                | "SRC_ADDR",
            "X" | "Y" | "Z" | "4" | "5" | "W"
        ))
    )
}

/// The tags of XCP, CCP and CANape that have values, for a file whose A2ML is elsewhere or missing.
pub(super) fn is_common_tag(word: &str) -> bool {
    const TAGS: &str = "ADDRESS ADDRESS_MAPPING BAUDRATE BTL_CYCLES CAN_FD_DATA_TRANSFER_BAUDRATE \
        CAN_ID_BROADCAST CAN_ID_FIXED CAN_ID_GET_DAQ_CLOCK_MULTICAST CAN_ID_MASTER CAN_ID_SLAVE \
        COMPLEMENTARY_BYPASS_EVENT_CHANNEL_NUMBER CPU_LOAD_MAX CPU_LOAD_MAX_TOTAL DISPLAY EVENT EVENT_FIXED \
        EXTERNAL_FUNCTION FIRST_PID FIXED HOST_NAME INIT_SEGMENT IPV6 KP_BLOB LINK_MAP MASTER MAX_BLOCK_SIZE \
        MAX_BUS_LOAD MAX_DLC MAX_DTO_STIM MAX_ODT MAX_ODT_ENTRIES MIN_ST_STIM RASTER SAMPLE_POINT \
        SECONDARY_SAMPLE_POINT SEED_AND_KEY_EXTERNAL_FUNCTION SJW TRANSPORT_LAYER_INSTANCE";
    static KNOWN: LazyLock<HashSet<&str>> = LazyLock::new(|| TAGS.split(' ').collect());
    KNOWN.contains(word)
}

/// Whether a word starts an optional parameter. Its values may be in capitals too, so spelling cannot tell.
pub(super) fn is_keyword(word: &str) -> bool {
    const WORDS: &str = "A2ML_VERSION ADDRESS_TYPE ADDR_EPK ALIGNMENT_BYTE ALIGNMENT_FLOAT16_IEEE \
        ALIGNMENT_FLOAT32_IEEE ALIGNMENT_FLOAT64_IEEE ALIGNMENT_INT64 ALIGNMENT_LONG ALIGNMENT_WORD \
        ANNOTATION_LABEL ANNOTATION_ORIGIN ARRAY_SIZE \
        ASAP2_VERSION AXIS_PTS_REF BIT_MASK BYTE_ORDER CALIBRATION_ACCESS COEFFS COEFFS_LINEAR \
        COMPARISON_QUANTITY COMPU_TAB_REF CONSISTENT_EXCHANGE CONVERSION CPU_TYPE CURVE_AXIS_REF CUSTOMER \
        CUSTOMER_NO DATA_SIZE DEFAULT_VALUE DEFAULT_VALUE_NUMERIC DEPOSIT DISCRETE DISPLAY_IDENTIFIER ECU \
        ECU_ADDRESS ECU_ADDRESS_EXTENSION ECU_CALIBRATION_OFFSET ENCODING EPK ERROR_MASK EXTENDED_LIMITS \
        FIX_AXIS_PAR FIX_AXIS_PAR_DIST FNC_VALUES FORMAT FORMULA_INV FRAME_MEASUREMENT FUNCTION_VERSION \
        GUARD_RAILS IDENTIFICATION INPUT_QUANTITY LAYOUT LEFT_SHIFT LIMITS MATRIX_DIM MAX_GRAD MAX_REFRESH \
        MODEL_LINK MONOTONY NO_OF_INTERFACES NUMBER PHONE_NO PHYS_UNIT PROJECT_NO READ_ONLY READ_WRITE \
        REF_MEMORY_SEGMENT REF_UNIT RESERVED RIGHT_SHIFT ROOT SIGN_EXTEND SI_EXPONENTS \
        STATIC_ADDRESS_OFFSETS STATIC_RECORD_LAYOUT STATUS_STRING_REF STEP_SIZE SUPPLIER SYMBOL_LINK \
        SYMBOL_TYPE_LINK SYSTEM_CONSTANT S_REC_LAYOUT UNIT_CONVERSION USER VAR_MEASUREMENT VAR_NAMING \
        VAR_SELECTION_CHARACTERISTIC VAR_SEPARATOR VERSION /include";
    static KNOWN: LazyLock<HashSet<&str>> = LazyLock::new(|| WORDS.split(' ').collect());
    KNOWN.contains(word) || is_of_an_axis(word)
}
