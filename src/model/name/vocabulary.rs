//! Words of English, Spanish, Catalan, Portuguese, Italian, French, German and Dutch, without accents.
//!
//! The lists are short by design. A word of the name that none of them has is always masked.

/// Whether `list` has `word`.
pub(super) fn lists(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == word)
}

/// Part of many names, and of ordinary sentences.
pub(super) const PARTICLES: &str = "af al da das de del den der di do dos du el la las los van von";

/// Names that are also words which a message about an emergency may need.
pub(super) const ALSO_NAMES: &str = "\
    dolores angustias socorro auxilio amparo remedios consuelo soledad luz sol mar paz cruz nieves pilar \
    rosa alba aurora rocio estrella gloria piedad esperanza salud blanca blanco negro rojo pardo moreno rubio \
    calvo delgado gordo bajo mayor nino nieto sobrino casado vecino pastor guerra rio rios fuente fuentes puente \
    calle plaza casa casas puerta puertas torre torres iglesia iglesias campo campos monte montes sierra valle \
    costa playa lago pozo cueva cuevas roca piedra prado parque palacio castillo molino escalera cuesta camino \
    cabeza cabello mano brazo cuello costilla toro lobo leon caballo vela pino rama ramos flores salas sala \
    bueno grave caro cano vega ribera rivera barranco arroyo marina domingo abril julio mayo \
    dolors neus pont riu font mas serra camp \
    dores neves ponte pedra mata fogo branco preto \
    rosso rossi bianco bianchi nero neri febbre fuoco fontana piazza strada porta bosco testa gamba mare villa \
    pierre blanc noir rouge brun petit grand fort rose pont rue bois mont roche riviere fontaine chaux coeur \
    pain mal bras \
    brand brandt herz kopf arm fuss hand bein blut stein berg wald bach see haus keller baum busch sturm winter \
    sommer frost schnee klein gross lang kurz jung alt schwarz weiss braun rot stark krank ernst wolf mann kind \
    nagel zahn fall koch \
    bos dijk brug groot jong zwart wit hart \
    will may mark bill burns burn hurt pain payne head foot hand bone back heart blood stone rock wood woods hill \
    hills field fields lane street road bridge bridges river rivers brook brooks lake park parks wall walls hall \
    house church tower well wells ford ward young old long short little small strong white black brown green \
    gray grey red blue snow rain storm day night north south east west cross case power rush chase hunt \
    cook baker driver walker rider porter guard child man king hope grace dawn june april summer pat rob \
    drew chuck don ray sue jack cliff glen dale heath ash reed bell cole drown bleed fell lamb bull fox";

/// A name follows these.
pub(super) const INTRODUCTIONS: &str = "\
    soy llamo llama llamada llamado don dona sr sra srta senor senora soc dic sou chamo sono chiamo chiama sig \
    signor signora suis appelle m mme monsieur madame bin heisse heisst herr frau ben heet meneer mevrouw \
    am named called mr mrs ms miss dr";

pub(super) const NAME_NOUNS: &str = "name nombre nom nome naam surname apellido";

/// The subject of a sentence stands before these.
pub(super) const VERBS: &str = "\
    is was has had needs can cannot says lives es esta tiene ha necesita dice vive sufre se no te tem e est \
    ist hat braucht heeft";

/// An ordinary noun follows these.
pub(super) const DETERMINERS: &str = "\
    the an some severe bad un una unos unas hay tiene tengo mucho muchos muchas fuerte fuertes sin um uma \
    une des ein eine einen einem einer kein keine im am een";

/// These go on to describe an ordinary noun.
pub(super) const DESCRIPTIONS: &str = "\
    in on of to from down all over en de del al por muy fuerte fuertes intensos agudos abdominales \
    toracicos em na nas nos nel nella sul dans sur au im am an auf bei op";

/// Words that often start a sentence about an emergency, and are nobody's name.
pub(super) const NEVER_NAMES: &str = "\
    help please now not he she it we my there caller patient unconscious breathing bleeding fire accident \
    diabetic deaf allergic injured trapped chest ayuda por ahora mi estoy soy paciente inconsciente fuego \
    incendio accidente dolor herido herida sordo sorda diabetico diabetica aiuto secours feu je hilfe ich \
    feuer unfall bewusstlos";
