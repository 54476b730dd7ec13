//! Plays a sample of the simulation's stories to two real replicas, under the same checker.

#[path = "../simulation/stories/mod.rs"]
mod stories;

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::location_server::by_identity;
use crate::support::{self, *};
use stories::{
    Act, Answer, Centre, Measurement, Message, Ms, Pace, ProviderSays, Replica, Seen, Subject,
    VoiceAnswer, VoiceCall,
};

const USUAL_STORIES: u64 = 20;
const CLIENTS: [&str; 2] = ["madrid", "barcelona"];

struct Replicas {
    site: Site,
    sample: String,
    nodes: [Node; 2],
    provider: reqwest::Client,
    proxy: reqwest::Client,
    /// For each replica, the clients of the two centres and of the proxy.
    grpc: Vec<[Grpc; 3]>,
    centres: [Centre; 2],
    /// Each request goes to the other replica than the one before.
    turn: usize,
    story: usize,
    started: OffsetDateTime,
}

#[tokio::test]
async fn stories_keep_the_promises_on_two_real_replicas() {
    let mut replicas = Replicas::start().await;
    let count = std::env::var("REPLAYS").map_or(USUAL_STORIES, |text| text.parse().unwrap());

    for seed in 0..count {
        let story = stories::invent(seed, Pace::Real);
        replicas.begin(seed).await;
        if let Err(broken) = stories::play(&story, &mut replicas).await {
            panic!("{story}  {broken}");
        }
    }
}

impl Replicas {
    async fn start() -> Self {
        let site = Site::new().await;
        site.append("[[route]]\nto = \"madrid\"\ndefault = true");
        site.edit("max_wait = \"500ms\"", "max_wait = '3s'");
        let (sample, centres) = (site.read("gateway.toml"), Centre::as_at_first());
        site.write("gateway.toml", configuration(&sample, &centres));

        let nodes: [Node; 2] = tokio::join!(site.start(), site.replica()).into();
        let mut grpc = Vec::new();
        for node in &nodes {
            grpc.push([
                node.grpc(CLIENTS[0]).await,
                node.grpc(CLIENTS[1]).await,
                node.grpc("esrp").await,
            ]);
        }
        let (provider, proxy) = (nodes[0].http("ap"), nodes[0].http("esrp"));
        Self {
            site,
            sample,
            nodes,
            provider,
            proxy,
            grpc,
            centres,
            turn: 0,
            story: 0,
            started: OffsetDateTime::now_utc(),
        }
    }

    async fn begin(&mut self, seed: u64) {
        self.site.execute("UPDATE calls SET expires_at = now()").await;
        until("the last story's calls to go", async || self.site.count("calls").await == 0).await;
        self.story = seed as usize;
        self.started = OffsetDateTime::now_utc();
    }

    fn next_replica(&mut self) -> usize {
        self.turn += 1;
        self.turn % 2
    }

    fn proxy_grpc(&mut self) -> Grpc {
        let replica = self.next_replica();
        self.grpc[replica][2].clone()
    }

    async fn post(&mut self, path: &str, body: String) -> String {
        let replica = self.next_replica();
        fetch(self.proxy.post(self.nodes[replica].esinet(path)).body(body)).await.1
    }

    fn time(&self, ms: Ms) -> String {
        (self.started + time::Duration::milliseconds(ms)).format(&Rfc3339).unwrap()
    }

    fn presence(&self, locations: &[Measurement], expiry: Option<Ms>, provided: &str) -> String {
        let rules = expiry.map(|at| {
            format!(
                "<gp:usage-rules><gp:retention-expiry>{}</gp:retention-expiry></gp:usage-rules>",
                self.time(at)
            )
        });
        let tuple = |place: &str, method: &str, stamp: Option<Ms>| {
            format!(
                "<tuple><status><gp:geopriv><gp:location-info>{place}</gp:location-info>{}<gp:method>{method}</gp:method>\
                 <gp:provided-by>{provided}</gp:provided-by></gp:geopriv></status>{}</tuple>",
                rules.as_deref().unwrap_or_default(),
                stamp
                    .map(|at| format!("<timestamp>{}</timestamp>", self.time(at)))
                    .unwrap_or_default(),
            )
        };
        let written = |location: &Measurement| {
            let place = location
                .circle
                .map_or(address("<RD>Calle Mayor</RD>"), |at| circle((at.lat, at.lon), at.radius));
            tuple(&place, &location.method(), location.stamp)
        };

        let tuples = if locations.is_empty() {
            tuple("", "", None)
        } else {
            locations.iter().map(written).collect()
        };
        format!(
            "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:gp='urn:ietf:params:xml:ns:pidf:geopriv10' \
             xmlns:gml='http://www.opengis.net/gml' xmlns:gs='http://www.opengis.net/pidflo/1.0'>{tuples}</presence>"
        )
    }

    fn eds(&self, message: &Message) -> String {
        let msg_seq =
            message.msg_seq.map(|number| format!("msgSeq='{number}'")).unwrap_or_default();
        let stamp =
            message.stamp.map(|at| format!("timeStamp='{}'", self.time(at))).unwrap_or_default();
        let ids: String =
            message.numbers.iter().map(|number| format!("<callerId>{number}</callerId>")).collect();
        // The destination policy refuses these URIs, so nothing is dialled.
        let offers = message.uri.as_ref().map(|uri| offer("RTT", "PEMEA", uri)).unwrap_or_default();
        let access =
            on_network(214).replace("</mnc>", &format!("</mnc><cid>{}</cid>", message.cell));
        let comment = message.comment.as_ref().map(|text| {
            format!("<EmergencyCallData.Comment xmlns='urn:ietf:params:xml:ns:EmergencyCallData:Comment'><Comment>{text}</Comment></EmergencyCallData.Comment>")
        });

        format!(
            "<emergencyDataSend xmlns='urn:pemea:apps:xml:ns:pemea:base' ttl='5'><route {msg_seq}><hops>\
             <node position='0' {stamp}>https://app{}.example</node></hops></route>{ids}{offers}{access}{}</emergencyDataSend>",
            message.app,
            self.presence(&message.locations, message.expiry, &comment.unwrap_or_default()),
        )
    }

    async fn by_invite(&mut self, msisdn: &str, own: Measurement) -> VoiceAnswer {
        let request = CorrelateCallRequest {
            caller: format!("+{msisdn}"),
            pidf_lo: self.presence(&[own], None, ""),
            ..Default::default()
        };
        let redirect = outcome(self.proxy_grpc().correlate_call(request).await).unwrap();

        let mut location = None;
        if let Some(header) = redirect.headers.iter().find(|header| header.name == "Geolocation") {
            location =
                first_tag(&fetch(self.proxy.get(header.value.trim_matches(['<', '>']))).await.1);
        }
        let centre = self.centres.iter().position(|centre| centre.name == redirect.psap);
        VoiceAnswer { centre, call: Some(redirect.call_id).filter(|id| !id.is_empty()), location }
    }

    async fn by_held_and_lost(&mut self, msisdn: &str) -> VoiceAnswer {
        let located =
            self.post("/held", by_identity("", &format!("<msisdn>{msisdn}</msisdn>"), "")).await;
        let Some(point) = element(&located, "pos") else { return VoiceAnswer::default() };
        let request = format!(
            "<findService xmlns='urn:ietf:params:xml:ns:lost1'><location id='l' profile='geodetic-2d'>\
             <Point xmlns='http://www.opengis.net/gml'><pos>{point}</pos></Point></location>\
             <service>urn:service:sos</service></findService>"
        );
        let uri = element(&self.post("/lost", request).await, "uri");

        let centre = self.centres.iter().position(|centre| Some(&centre.uri) == uri.as_ref());
        let reads = self.nodes[0]
            .http(CLIENTS[centre.unwrap()])
            .get(element(&located, "locationURI").unwrap());
        assert_eq!(fetch(reads).await.0, 200, "the voice's centre cannot read the location");
        VoiceAnswer { centre, call: None, location: first_tag(&located) }
    }

    async fn see(&mut self, id: String) -> Seen {
        let replica = self.next_replica();
        let mut seen = Seen { id: id.clone(), ..Seen::default() };
        for (centre, client) in self.grpc[replica][..2].iter_mut().enumerate() {
            let request = GetCallRequest {
                call_id: id.clone(),
                include_original_xml: true,
                include_track: true,
            };
            let Ok(full) = outcome(client.get_call(request).await) else { continue };
            let call = full.call.unwrap();
            let shown = &call.fix.as_ref().unwrap().locations;
            let is_address =
                |location: &&Location| matches!(location.place, Some(location::Place::Civic(_)));
            let tag = |location: &Location| Measurement::tag_in(&location.method);

            seen.seen_by[centre] = true;
            seen.revision = call.revision;
            seen.is_live = call.ended.is_none();
            seen.position = shown.iter().find(|location| !is_address(location)).map(tag);
            seen.address = shown.iter().find(is_address).map(tag);
            seen.track = full.track.iter().flat_map(|fix| &fix.locations).map(tag).collect();
            seen.comments = support::comments(&call).into_iter().map(str::to_owned).collect();
            seen.has_original = !full.original_xml.is_empty();
        }
        seen
    }
}

fn first_tag(held_answer: &str) -> Option<usize> {
    element(held_answer, "method").map(|method| Measurement::tag_in(&method))
}

/// The sample with other centres. Their clients keep their names.
fn configuration(sample: &str, centres: &[Centre; 2]) -> String {
    let mut text = sample.to_owned();
    for (usual, Centre { name, uri, cap }) in CLIENTS.iter().zip(centres) {
        text = text
            .replacen(&format!("name = \"{usual}\""), &format!("name = '{name}'"), 1)
            .replacen(&format!("sip:sos@{usual}.psap.example"), uri, 1)
            .replacen("max_retention = \"24h\"", &format!("max_retention = '{cap}ms'"), 1)
            .replace(&format!("name = \"{usual}\""), &format!("name = '{usual}'"))
            .replace(&format!("\"{usual}\""), &format!("'{name}'"));
    }
    text
}

impl Subject for Replicas {
    fn now(&self) -> Ms {
        (OffsetDateTime::now_utc() - self.started).whole_milliseconds() as Ms
    }

    fn number_block(&self) -> usize {
        3000 + self.story
    }

    async fn wait(&mut self, _: Ms) {
        panic!("a story at the real pace does not wait");
    }

    async fn set_database(&mut self, _: bool) {
        unreachable!("a story at the real pace has no outage")
    }

    async fn poll(&mut self, _: &str, _: &ProviderSays) -> Option<String> {
        panic!("a story at the real pace does not poll");
    }

    async fn configure(&mut self, centres: &[Centre; 2]) {
        let text = configuration(&self.sample, centres);
        if text == self.site.read("gateway.toml") {
            return;
        }
        self.site.write("gateway.toml", text);
        tokio::join!(self.nodes[0].reload(), self.nodes[1].reload());

        // A PSAP that keeps its URI is the same one, and must have all its calls again.
        let mut unsettled =
            format!("NOT psaps[1] IN ('{}', '{}')", centres[0].name, centres[1].name);
        for (old, new) in self.centres.iter().zip(centres).filter(|(old, new)| old.name != new.name)
        {
            if old.uri == new.uri {
                unsettled += &format!(
                    " OR '{0}' = ANY (psaps) AND NOT '{1}' = ANY (psaps)",
                    old.name, new.name
                );
            }
        }
        until("the calls to follow", async || {
            self.site.count(&format!("calls WHERE NOT ended AND ({unsettled})")).await == 0
        })
        .await;
        self.centres = centres.clone();
    }

    async fn send(&mut self, message: &Message, _: Replica) -> Answer {
        let replica = self.next_replica();
        let (status, answer) =
            fetch(self.provider.post(self.nodes[replica].border("/pemea")).body(self.eds(message)))
                .await;
        assert!(status == 200 && answer.contains("emergencyDataReceived"), "{answer}");
        Answer::Receipt
    }

    async fn act(&mut self, id: &str, act: Act) {
        let (mut client, call_id) = (self.proxy_grpc(), id.to_owned());
        let in_charge = self.nodes[0].call(id).await.psap;
        let psap =
            self.centres.iter().find(|centre| centre.name != in_charge).unwrap().name.clone();

        match act {
            Act::Acknowledge => {
                assert!(client.acknowledge_call(AcknowledgeCallRequest { call_id }).await.is_ok())
            }
            Act::End => assert!(client.end_call(EndCallRequest { call_id }).await.is_ok()),
            Act::Transfer => assert!(
                client
                    .transfer_call(TransferCallRequest { call_id, psap, ..Default::default() })
                    .await
                    .is_ok()
            ),
        }
    }

    async fn voice(&mut self, voice: &VoiceCall) -> VoiceAnswer {
        match voice.own_location {
            Some(own) => self.by_invite(&voice.msisdn, own).await,
            None => self.by_held_and_lost(&voice.msisdn).await,
        }
    }

    async fn calls(&mut self) -> Vec<Seen> {
        let ids = sqlx::query_scalar("SELECT id::text FROM calls ORDER BY created_seq")
            .fetch_all(&mut self.site.sql().await)
            .await;
        let mut calls = Vec::new();
        for id in ids.unwrap() {
            calls.push(self.see(id).await);
        }
        calls
    }
}
