//! The names that ASAM MCD-2 MC gives to what A2L writes by position.
//! A block or keyword that is missing here is still compared, only with plainer words.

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

const LISTS: &str = "ANNOTATION_TEXT DEF_CHARACTERISTIC FIX_AXIS_PAR_LIST FUNCTION_LIST IN_MEASUREMENT \
    LOC_MEASUREMENT MAP_LIST OUT_MEASUREMENT REF_CHARACTERISTIC REF_GROUP REF_MEASUREMENT SUB_FUNCTION \
    SUB_GROUP TRANSFORMER_IN_OBJECTS TRANSFORMER_OUT_OBJECTS VAR_ADDRESS VIRTUAL";

fn has_word(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// Whether a word starts an optional parameter. Its values may be in capitals too, so spelling cannot tell.
pub(super) fn is_keyword(word: &str) -> bool {
    const WORDS: &str = "A2ML_VERSION ADDRESS_TYPE ADDR_EPK ANNOTATION_LABEL ANNOTATION_ORIGIN ARRAY_SIZE \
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
    /// Each of these is followed by an axis or a data type.
    const STEMS: [&str; 11] = [
        "ALIGNMENT_",
        "AXIS_PTS_",
        "AXIS_RESCALE_",
        "DIST_OP_",
        "FIX_NO_AXIS_PTS_",
        "NO_AXIS_PTS_",
        "NO_RESCALE_",
        "OFFSET_",
        "RIP_ADDR_",
        "SHIFT_OP_",
        "SRC_ADDR_",
    ];
    static KNOWN: std::sync::LazyLock<foldhash::HashSet<&str>> =
        std::sync::LazyLock::new(|| WORDS.split(' ').collect());
    KNOWN.contains(word) || STEMS.iter().any(|stem| word.starts_with(stem))
}
