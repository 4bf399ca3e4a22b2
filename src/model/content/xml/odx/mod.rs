//! The rules for ODX: what would a tester that was built against the old file get wrong?

mod coding;
mod keys;
mod layers;

use self::coding::{CODING, is_default, is_numeric, position};
use self::layers::{
    DATA_TYPES, LAYERS, SERVICES, layer_of, mentions, namesake, references_to, target,
};
use super::common::{holder, is_empty_list, is_id, is_time_stamp, keeps_target, removes, reorders};
use super::scales::only_extends;
use super::users::{search, spend};
use crate::model::content::change::{COMMENT, ChangeType, ContentChange, Impact, Side};
use crate::model::content::references::Documents;
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule, is_respelled};
use crate::model::content::tree::{Node, Role};

pub(super) const RULES: FormatRules = FormatRules {
    keys: keys::KEYS,
    table: &[
        Rule::breaking(ANY_KIND, On::Fields(&["ID"])).when(strands_another_file),
        Rule::cosmetic(ANY_KIND, On::Any).when(is_id),
        Rule::cosmetic(ANY_KIND, On::Any).when(keeps_target),
        Rule::cosmetic(ANY_KIND, On::Any).when(spells_the_same),
        Rule::cosmetic(ANY_KIND, On::Any).when(is_empty_list),
        Rule::cosmetic(ANY_KIND, On::Fields(&["DATE", COMMENT])).when(is_time_stamp),
        Rule::breaking(ANY_KIND, On::Any).when(reorders_bytes),
        Rule::cosmetic(ANY_KIND, On::Any).when(reorders_a_set),
        Rule::ordinary(ANY_KIND, On::Any).when(is_outside_diagnostics),
        Rule::ordinary(
            ANY_KIND,
            On::Fields(&["COMPU-SCALE", "COMPU-DEFAULT-VALUE"]),
        )
        .when(only_extends),
        Rule::ordinary(ANY_KIND, On::Any).when(offers_more),
        Rule::ordinary(&["PARAM"], On::Fields(&["BYTE-POSITION"])).when(stays_in_place),
        Rule::breaking(ANY_KIND, On::Any).when(removes_something_needed),
        Rule::breaking(ANY_KIND, On::Node(ChangeType::Removed)).when(is_still_referred_to),
        Rule::breaking(ANY_KIND, On::Node(ChangeType::Moved)).when(leaves_its_place),
        Rule::breaking(ANY_KIND, On::Node(ChangeType::Added)).when(overrides_differently),
        Rule::breaking(ANY_KIND, On::Any).when(adds_a_parameter_that_matters),
        Rule::breaking(LAYERS, On::Any).when(inherits_less),
        Rule::ordinary(LAYERS, On::Any),
        Rule::breaking(ANY_KIND, On::Any).when(|case| CODING.differs(case)),
    ],
    annotate,
};

const PARAMETERS: &[&str] = &["PARAM", "INPUT-PARAM", "OUTPUT-PARAM"];
/// Each stands for some messages that its parent can decode.
const ALTERNATIVES: &[&str] = &["TABLE-ROW", "CASE", "DEFAULT-CASE"];

fn documents<'t>(case: &Case<'t>, side: Side) -> &'t Documents<'t> {
    &case.comparison.documents[side as usize]
}

/// Whether an ID is another now, and a file that did not change still refers to the old one.
fn strands_another_file(case: &Case<'_>) -> bool {
    let Some(node) = case.old.and_then(Node::parent) else {
        return false;
    };
    let is_unchanged = |file: Node<'_>| {
        let mut files = documents(case, Side::New).roots().skip(1);
        files.any(|new| new.hash() == file.hash())
    };
    let references = references_to(documents(case, Side::Old), node);
    references.into_iter().any(|reference| {
        !reference.is_in_tree_of(node)
            && reference.field("ID-REF").is_some()
            && is_unchanged(reference.at(0))
    })
}

/// A number in another spelling, or a default that is written out or left out.
fn spells_the_same(case: &Case<'_>) -> bool {
    let node = case.node();
    match case.change {
        ChangeType::Changed => {
            is_respelled(case) && is_numeric(node) && case.old.is_some_and(is_numeric)
        }
        ChangeType::Added | ChangeType::Removed => is_default(node),
        _ => false,
    }
}

fn reorders_bytes(case: &Case<'_>) -> bool {
    let is_elsewhere = |old| {
        let new = case.comparison.partner(Side::Old, old);
        new.is_some_and(|new| has_moved(case, [old, new]))
    };
    reorders(case, &["PARAMS"]) && case.nearest(Side::Old).children().any(is_elsewhere)
}

fn stays_in_place(case: &Case<'_>) -> bool {
    !has_moved(case, Side::BOTH.map(|side| case.nearest(side).owner()))
}

fn has_moved<'t>(case: &Case<'t>, [old, new]: [Node<'t>; 2]) -> bool {
    old.kind() == "PARAM"
        && position(documents(case, Side::Old), old) != position(documents(case, Side::New), new)
}

/// Lists of named nodes and of references have no order, except those of a flash session or a job.
fn reorders_a_set(case: &Case<'_>) -> bool {
    let is_item = |node: Node<'_>| {
        node.name().is_some() || node.kind().ends_with("-REF") || node.role() != Role::Ordered
    };
    case.change == ChangeType::Reordered
        && !reorders(
            case,
            &[
                "DATABLOCK-REFS",
                "SEGMENTS",
                "INPUT-PARAMS",
                "OUTPUT-PARAMS",
            ],
        )
        && case.node().name().is_none()
        && case.node().children().all(is_item)
}

/// Communication parameters have DOPs too, but those code no message.
fn is_outside_diagnostics(case: &Case<'_>) -> bool {
    let mut around = case.node().ancestry();
    around.any(|it| matches!(it.kind(), "COMPARAM-SUBSET" | "COMPARAM-SPEC" | "FLASH"))
}

/// A further response, code or row. A negative response that no longer comes does no harm either.
fn offers_more(case: &Case<'_>) -> bool {
    let kind = case.node().kind();
    let kind = kind.strip_suffix('S').unwrap_or(kind);
    match case.change {
        ChangeType::Added => {
            matches!(
                kind,
                "POS-RESPONSE-REF"
                    | "NEG-RESPONSE-REF"
                    | "POS-RESPONSE-SUPPRESSABLE"
                    | "DTC-REF"
                    | "LINKED-DTC-DOP"
                    | "DTC-VALUE"
                    | "ENV-DATA-REF"
                    | "TABLE-ROW-REF"
            ) || (kind == "CODED-VALUE" && case.fields().nth(1).is_some())
        }
        ChangeType::Removed => kind == "NEG-RESPONSE-REF",
        _ => false,
    }
}

/// A parameter that goes with its request or structure is judged where that was used.
fn removes_something_needed(case: &Case<'_>) -> bool {
    let top = case.node();
    removes(case, |node| match node.kind() {
        "ECU-VARIANT" | "BASE-VARIANT" | "DTC" => true,
        kind if SERVICES.contains(&kind) => !is_still_offered(case, node),
        kind if PARAMETERS.contains(&kind) || ALTERNATIVES.contains(&kind) => {
            holder(node).index < top.index
        }
        _ => false,
    })
}

/// Whether the layer of an old node still has one of that name and coding, if only by inheritance.
fn is_still_offered<'t>(case: &Case<'t>, old: Node<'t>) -> bool {
    let (before, after) = (documents(case, Side::Old), documents(case, Side::New));
    let Some(layer) = layer_of(old).and_then(|it| case.comparison.partner(Side::Old, it)) else {
        return false;
    };
    match case.comparison.partner(Side::Old, old) {
        // What else changed in it is listed by itself.
        Some(new) => namesake(after, layer, new).is_some_and(|it| it.key() == new.key()),
        None => namesake(after, layer, old)
            .is_some_and(|new| CODING.of(before, old) == CODING.of(after, new)),
    }
}

/// Whether a reference to a removed node was left, and leads nowhere or to another coding.
fn is_still_referred_to<'t>(case: &Case<'t>) -> bool {
    let (before, after) = (documents(case, Side::Old), documents(case, Side::New));
    let old = case.node();
    let is_stranded = |reference: Node<'t>| {
        let Some(new) = target(after, reference) else {
            return true;
        };
        // The files of another ECU may have had the same ID all along.
        let is_stranger = |id| {
            !new.is_in_tree_of(reference) && after.count_targets(id) < before.count_targets(id)
        };
        // A counted ID that now leads to another name is a change of that reference.
        reference.field("ID-REF").is_some_and(is_stranger)
            || (new.name() == old.name() && CODING.of(before, old) != CODING.of(after, new))
    };
    let references = mentions(after, old);
    let mut references = references
        .into_iter()
        .filter(|it| CODING.references.contains(&it.kind()));
    let was_used = !references_to(before, old).is_empty();
    // A search that was given up cannot vouch for it.
    (was_used && references.any(is_stranded)) || !spend(after, 0) || !spend(before, 0)
}

fn leaves_its_place(case: &Case<'_>) -> bool {
    let old = case.nearest(Side::Old);
    match old.kind() {
        kind if SERVICES.contains(&kind) => !is_still_offered(case, old),
        kind => kind == "DTC" || PARAMETERS.contains(&kind) || ALTERNATIVES.contains(&kind),
    }
}

/// Whether a layer has its own service or DOP in place of an inherited one, and codes it differently.
fn overrides_differently(case: &Case<'_>) -> bool {
    let (before, after) = (documents(case, Side::Old), documents(case, Side::New));
    let Some(layer) = layer_of(case.nearest(Side::Old)) else {
        return false;
    };
    let new = case.node();
    namesake(before, layer, new).is_some_and(|old| {
        let is_used = SERVICES.contains(&old.kind())
            || (references_to(after, new).iter()).any(|it| it.kind().ends_with("-SNREF"));
        holder(old).key() != layer.key()
            && is_used
            && CODING.of(before, old) != CODING.of(after, new)
    })
}

/// A tester does not send a new parameter. One in a response matters only if it shifts others.
fn adds_a_parameter_that_matters(case: &Case<'_>) -> bool {
    let top = case.node();
    let is_new = |node: &Node<'_>| {
        matches!(node.kind(), "PARAM" | "INPUT-PARAM") && holder(*node).index < top.index
    };
    if case.change != ChangeType::Added {
        return false;
    }
    let Some(param) = top.subtree().find(is_new) else {
        return false;
    };
    if param.kind() == "INPUT-PARAM" {
        return param.field("PHYSICAL-DEFAULT-VALUE").is_none();
    }
    let shifts_next = next_param(param).is_some_and(|new| {
        let old = case.comparison.partner(Side::New, new);
        old.is_some_and(|old| has_moved(case, [old, new]))
    });
    shifts_next || depends_on_length(documents(case, Side::New), holder(param))
}

fn next_param(param: Node<'_>) -> Option<Node<'_>> {
    param.later_siblings().find(|it| it.kind() == "PARAM")
}

/// Whether a list of parameters is sent, repeated, or followed by a parameter without a position.
fn depends_on_length<'t>(documents: &Documents<'t>, list: Node<'t>) -> bool {
    let causes = search(documents, "length", list, |node, search| {
        let is_followed = node.kind() == "PARAM"
            && node
                .field("xsi:type")
                .is_none_or(|it| it.value() != "TABLE-KEY")
            && next_param(node).is_some_and(|next| next.field("BYTE-POSITION").is_none());
        let is_repeated = node.kind().ends_with("-FIELD") && node.kind() != "STATIC-FIELD";
        let may_grow = list.field("BYTE-SIZE").is_none();
        if node.kind() == "REQUEST" || (may_grow && (is_followed || is_repeated)) {
            search.found(node);
        } else {
            users(documents, node).for_each(|user| search.go_to(user));
        }
    });
    causes.is_none_or(|causes| !causes.is_empty())
}

/// Whether a layer lost a parent or a service of another layer, or excludes more of what it inherits.
fn inherits_less(case: &Case<'_>) -> bool {
    const SOURCES: [&str; 2] = ["PARENT-REF", "DIAG-COMM-REF"];
    const EXCLUSION: &str = "NOT-INHERITED-DIAG-COMM";
    let node = case.node();
    if node.name().is_some() {
        return false;
    }
    let is_in = |kind| case.fields().any(|field| field.kind() == kind);
    match case.change {
        ChangeType::Removed => node.subtree().any(|it| SOURCES.contains(&it.kind())),
        ChangeType::Added => {
            node.kind().starts_with(EXCLUSION) && node.subtree().any(|it| it.kind() == EXCLUSION)
        }
        ChangeType::Changed if is_in(EXCLUSION) => true,
        ChangeType::Changed => {
            node.kind() == "ID-REF" && node.parent().is_some_and(|it| SOURCES.contains(&it.kind()))
        }
        _ => false,
    }
}

/// The named nodes that are coded by this one: what holds it, and what refers to it.
fn users<'t>(documents: &Documents<'t>, node: Node<'t>) -> impl Iterator<Item = Node<'t>> {
    let above = holder(node);
    let is_part = !LAYERS.contains(&above.kind()) && !DATA_TYPES.contains(&node.kind());
    let references = references_to(documents, node).into_iter();
    let references = references.filter(|it| CODING.references.contains(&it.kind()));
    references
        .map(Node::owner)
        .chain((is_part && above.index > 0).then_some(above))
}

/// A break affects the services that used what has changed. They go by their new names.
fn annotate(case: &Case<'_>, change: &mut ContentChange) {
    if change.impact != Impact::Breaking {
        return;
    }
    let (side, start) = match case.change {
        ChangeType::Added if !PARAMETERS.contains(&case.node().kind()) => (Side::New, case.owner()),
        _ => (Side::Old, case.nearest(Side::Old).owner()),
    };
    let documents = documents(case, side);
    let services = search(documents, "services", start, |node, search| {
        if SERVICES.contains(&node.kind()) {
            let is_old = side == Side::Old && node.is_in_tree_of(documents.own());
            let now = is_old.then(|| case.comparison.partner(side, node));
            search.found(now.flatten().unwrap_or(node));
        } else if !LAYERS.contains(&node.kind()) {
            users(documents, node).for_each(|user| search.go_to(user));
        }
    });
    change.affects = services.unwrap_or_default();
}
