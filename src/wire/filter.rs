//! The filters of a subscription to a location (RFC 4661, with the conditions of RFC 6447).
//!
//! Unlike the other readers, this one is strict: a part that it passed over would change what the subscriber is told.

use super::pidf::shape;
use super::values;
use super::xml::{Element, Node, Source, ns};
use crate::model::presence::{Condition, Field, Filter, FilterChange, Form};
use crate::model::{CIVIC_FIELDS, Shape, SipUri, Warning, Warnings};

pub const MEDIA_TYPE: &str = "application/simple-filter+xml";

const FILTER: &str = "urn:ietf:params:xml:ns:simple-filter";
const LOCATION_FILTER: &str = "urn:ietf:params:xml:ns:location-filter";
/// RFC 6447's example binds its speed to this, and not to the namespace of RFC 5962.
const DYNAMIC_OF_EXAMPLE: &str = "urn:ietf:params:xml:schema:pidf:dynamic";
const MAX_FILTERS: usize = 8;
const MAX_CONDITIONS: usize = 32;
const MAX_REGIONS: usize = 4;

/// Why a filter is refused.
type Refusal = &'static str;

/// What a filter may be addressed to.
pub struct Resource<'r> {
    /// The user part of the URI that is subscribed to.
    pub user: &'r str,
    pub domains: &'r [&'r str],
}

pub fn read(
    bytes: &[u8],
    charset: Option<&str>,
    resource: &Resource,
) -> Result<Vec<FilterChange>, Refusal> {
    const MALFORMED: Refusal = "the filter is not well-formed XML";
    let source = Source::decode(bytes, charset).map_err(|_| MALFORMED)?;
    let document = source.parse().map_err(|_| MALFORMED)?;

    let root = document.root_element();
    if !root.is("filter-set") || root.namespace() != FILTER {
        return Err("the root element is not a filter-set");
    }
    let filters = root.all(FILTER, "filter");
    if filters.len() > MAX_FILTERS {
        return Err("there are more than 8 filters");
    }

    // A filter for somebody else's domain must be ignored (RFC 4660 section 5.2.1).
    let is_ours =
        |domain: String| resource.domains.iter().any(|own| own.eq_ignore_ascii_case(&domain));
    let ours = filters.into_iter().filter(|filter| filter.attr("domain").is_none_or(is_ours));
    ours.map(|filter| change(filter, resource)).collect()
}

fn change(element: Node, resource: &Resource) -> Result<FilterChange, Refusal> {
    let id = element.attr("id").ok_or("a filter has no id")?;
    let is_this_call =
        |uri: String| SipUri::parse(&uri).is_some_and(|uri| uri.user == Some(resource.user));
    if !element.attr("uri").is_none_or(is_this_call) {
        return Err("a filter is for another resource");
    }

    let is_disabled = !flag(element, "enabled", true)?;
    if flag(element, "remove", false)? {
        return Ok(FilterChange::Remove { id });
    }
    if element.elements().next().is_none() {
        return Ok(FilterChange::Switch { id, is_disabled });
    }

    let is_for_domain = element.attr("domain").is_some();
    let mut filter = Filter { id, is_for_domain, is_disabled, ..Filter::default() };
    for part in element.elements() {
        match (part.namespace(), part.tag_name().name()) {
            (FILTER, "what") => read_what(part, &mut filter)?,
            (FILTER, "trigger") => {
                filter.triggers.push(part.elements().map(condition).collect::<Result<_, _>>()?);
            }
            _ => return Err("a filter takes only what and trigger"),
        }
    }

    // An empty trigger counts as absent (RFC 4660 section 5.4).
    filter.triggers.retain(|trigger| !trigger.is_empty());
    ensure_within_limits(&filter)?;
    Ok(FilterChange::Set(filter))
}

fn ensure_within_limits(filter: &Filter) -> Result<(), Refusal> {
    let conditions = || filter.triggers.iter().flatten();
    let regions = conditions().filter(|it| matches!(it, Condition::EntersOrLeaves(_)));
    if conditions().count() > MAX_CONDITIONS || regions.count() > MAX_REGIONS {
        return Err("a filter has more than 32 conditions, or 4 regions");
    }
    Ok(())
}

fn read_what(what: Node, filter: &mut Filter) -> Result<(), Refusal> {
    for part in what.elements() {
        if (part.namespace(), part.tag_name().name()) != (LOCATION_FILTER, "locationType") {
            return Err("what takes only a locationType");
        }

        for word in part.content().split_whitespace() {
            let form = match word {
                "geodetic" => Form::Geodetic,
                "civic" => Form::Civic,
                "any" => continue,
                _ => return Err("locationType takes any, geodetic and civic"),
            };
            if !filter.forms.contains(&form) {
                filter.forms.push(form);
            }
        }
        filter.is_exact = flag(part, "exact", false)? && !filter.forms.is_empty();
    }
    Ok(())
}

fn condition(element: Node) -> Result<Condition, Refusal> {
    Ok(match (element.namespace(), element.tag_name().name()) {
        (LOCATION_FILTER, "moved") => Condition::Moved(amount(&element.content())?),
        (LOCATION_FILTER, "enterOrExit") => Condition::EntersOrLeaves(region(element)?),
        (FILTER, "changed") => Condition::Changed {
            field: field(element)?,
            from: element.attr("from"),
            to: element.attr("to"),
            by: element.attr("by").map(|by| amount(&by)).transpose()?,
        },
        (FILTER, "added") => Condition::Added(field(element)?),
        (FILTER, "removed") => Condition::Removed(field(element)?),
        _ => return Err("a trigger takes moved, enterOrExit, changed, added and removed"),
    })
}

fn region(condition: Node) -> Result<Shape, Refusal> {
    const FORM: Refusal = "enterOrExit takes one sound circle or polygon";
    let [element] = Vec::from_iter(condition.elements())[..] else { return Err(FORM) };

    let mut warnings = Warnings::new();
    let region = shape::read(element, &mut warnings).ok().filter(|_| shape::is_shape(element));
    let is_sound = warnings.iter().all(|warning| *warning == Warning::CrsMissing);
    region
        .filter(|it| is_sound && matches!(it, Shape::Circle { .. } | Shape::Polygon(_)))
        .ok_or(FORM)
}

/// Reads an expression such as `//ca:country`, the only form that RFC 6447 section 3.3 has.
fn field(condition: Node) -> Result<Field, Refusal> {
    let expression = condition.content();
    let (prefix, name) = (expression.strip_prefix("//").and_then(|rest| rest.split_once(':')))
        .ok_or("an expression must have the form //prefix:element")?;

    let bindings = condition.document().root_element().all(FILTER, "ns-bindings");
    let mut bindings = bindings.into_iter().flat_map(Element::elements);
    let binding = bindings.find(|binding| binding.attr("prefix").as_deref() == Some(prefix));
    let namespace = binding.and_then(|it| it.attr("urn")).ok_or("a prefix has no ns-binding")?;

    match (namespace.as_str(), name) {
        (ns::CIVIC, _) if CIVIC_FIELDS.contains(&name) => Ok(Field::Civic(name.into())),
        (ns::DYNAMIC | DYNAMIC_OF_EXAMPLE, "speed") => Ok(Field::Speed),
        (ns::DYNAMIC | DYNAMIC_OF_EXAMPLE, "heading") => Ok(Field::Heading),
        (ns::GEOPRIV, "method") => Ok(Field::Method),
        _ => Err("only address fields, speed, heading and method can be watched"),
    }
}

fn amount(text: &str) -> Result<f64, Refusal> {
    values::number(text).filter(|amount| *amount >= 0.0).ok_or("an amount must be 0 or more")
}

fn flag(element: Node, name: &str, default: bool) -> Result<bool, Refusal> {
    let stated = element.attr(name).map(|text| values::boolean(&text));
    stated.unwrap_or(Some(default)).ok_or("enabled, remove and exact take true or false")
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub const CALL: Resource = Resource { user: "call", domains: &["gateway.example"] };

    pub fn document(filters: &str) -> String {
        format!(
            "<filter-set xmlns='{FILTER}' xmlns:lf='{LOCATION_FILTER}' xmlns:gml='{}' xmlns:gs='{}'><ns-bindings>\
             <ns-binding prefix='ca' urn='{}'/><ns-binding prefix='d' urn='{}'/></ns-bindings>{filters}</filter-set>",
            ns::GML,
            ns::SHAPES,
            ns::CIVIC,
            ns::DYNAMIC
        )
    }

    fn changes(filters: &str) -> Result<Vec<FilterChange>, Refusal> {
        read(document(filters).as_bytes(), None, &CALL)
    }

    #[test]
    fn every_part_of_a_filter_is_read() {
        let read = changes(
            "<filter id='1' uri='sip:call@anywhere'><what><lf:locationType exact='true'> civic geodetic </lf:locationType></what>\
             <trigger><lf:moved> 12.5 </lf:moved><changed by='3'>\n//d:speed\n</changed></trigger><trigger/>\
             <trigger><added>//ca:FLR</added></trigger></filter>\
             <filter id='2' domain='other.example'><odd/></filter><filter id='3' remove='true'/><filter id='4' enabled='false'/>",
        );

        let speed = Condition::Changed { field: Field::Speed, from: None, to: None, by: Some(3.0) };
        let filter = Filter {
            id: "1".into(),
            forms: vec![Form::Civic, Form::Geodetic],
            is_exact: true,
            triggers: vec![
                vec![Condition::Moved(12.5), speed],
                vec![Condition::Added(Field::Civic("FLR".into()))],
            ],
            ..Filter::default()
        };
        let switch = FilterChange::Switch { id: "4".into(), is_disabled: true };
        assert_eq!(
            read.unwrap(),
            [FilterChange::Set(filter), FilterChange::Remove { id: "3".into() }, switch]
        );
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_with_its_cause() {
        let unsized_circle =
            "<lf:enterOrExit><gs:Circle><gml:pos>40 3</gml:pos></gs:Circle></lf:enterOrExit>";
        for (trigger, cause) in [
            ("<lf:moved>far</lf:moved>", "amount"),
            ("<lf:moved>-1</lf:moved>", "amount"),
            ("<moved>1</moved>", "a trigger takes"),
            ("<changed>/presence/tuple</changed>", "//prefix:element"),
            ("<changed>//x:A1</changed>", "ns-binding"),
            ("<changed>//ca:colour</changed>", "can be watched"),
            (unsized_circle, "circle or polygon"),
            (&"<lf:moved>1</lf:moved>".repeat(33), "32 conditions"),
            ("<un:declared/>", "well-formed"),
        ] {
            let refusal = changes(&format!("<filter id='1'><trigger>{trigger}</trigger></filter>"));
            assert!(
                refusal.as_ref().is_err_and(|text| text.contains(cause)),
                "{trigger}: {refusal:?}"
            );
        }
        assert!(changes("<filter id='1' uri='sip:other@gateway.example'/>").is_err());
        assert!(
            changes("<filter id='1'><what><include>//ca:A1</include></what></filter>").is_err()
        );
    }
}
