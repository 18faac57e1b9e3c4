// Sends constant-rate traffic over 802.11a radios in ns-3, and counts what arrives.
//
// The scenario has these, apart by white space:
//
//   seconds to warm up, seconds to count
//   radios, then for each:  channel x y z    (metres)
//   flows, then for each:   kbit/s, and its route
//
// The output has a line for the warm-up and one for each second after it, with the packets that
// each flow delivered.

namespace paper {

constexpr uint32_t packetBytes = 1000;

// In free space the two ranges lie 8 dB apart. The weakest frame that 802.11a must decode at
// 6 Mbit/s has -82 dBm, which puts the weakest that a radio notices at -90 dBm.
constexpr double linkMetres = 163, senseMetres = 410;
constexpr double txDbm = 16, linkDbm = -82;
const double senseDbm = linkDbm - 20 * std::log10(senseMetres / linkMetres);

struct Flow {
    Time period;
    std::vector<Hop> route;
    uint64_t delivered = 0;
};

// The 802.11a defaults of ns2 (tcl/ex/802.11/IEEE802-11a.tcl) have the same two ranges, in another
// sense. A frame needs 5 dB over noise and interference, which noise alone leaves it up to 163 m.
// It interferes up to 410 m. A radio defers to a frame that it cannot decode only if that is
// 14 dB over the noise, so senders between the two ranges are hidden from each other.
constexpr double ns2MarginDb = 5, ns2NoiseDbm = linkDbm - ns2MarginDb, ns2BusyDbm = ns2NoiseDbm + 14;

// Ns2Errors loses each frame that falls short of ns2's margin at any moment, and no other.
class Ns2Errors : public ErrorRateModel {
  public:
    static TypeId GetTypeId() {
        static TypeId id = TypeId("Ns2Errors").SetParent<ErrorRateModel>().AddConstructor<Ns2Errors>();
        return id;
    }

  private:
    double DoGetChunkSuccessRate(WifiMode, const WifiTxVector&, double sinr, uint64_t, uint8_t, WifiPpduField,
                                 uint16_t) const override {
        return 10 * std::log10(sinr) >= ns2MarginDb;
    }
};

// Air makes radios. Each channel is a medium of its own, so a frame costs nothing on the others.
class Air {
  public:
    explicit Air(const std::string& receiver) {
        // The queue of ns2: 50 packets, which wait for as long as it takes.
        Config::SetDefault("ns3::WifiMacQueue::MaxSize", StringValue("50p"));
        Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(24)));
        wifi.SetStandard(WIFI_STANDARD_80211a);
        wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                     "DataMode", StringValue("OfdmRate6Mbps"),
                                     "ControlMode", StringValue("OfdmRate6Mbps"),
                                     "RtsCtsThreshold", StringValue("65535"));
        mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(false));
        phy.Set("TxPowerStart", DoubleValue(txDbm));
        phy.Set("TxPowerEnd", DoubleValue(txDbm));
        phy.Set("RxSensitivity", DoubleValue(senseDbm));

        double busyDbm = senseDbm, preambleDb = 4; // the latter is ns-3's default
        if (receiver == "ns2") {
            busyDbm = ns2BusyDbm;
            preambleDb = ns2MarginDb;
            const double thermalDbm = 10 * std::log10(1.3803e-23 * 290 * 20e6 * 1000);
            phy.Set("RxNoiseFigure", DoubleValue(ns2NoiseDbm - thermalDbm));
            phy.SetErrorRateModel(Ns2Errors::GetTypeId().GetName());
        }
        phy.Set("CcaSensitivity", DoubleValue(busyDbm));
        phy.Set("CcaEdThreshold", DoubleValue(busyDbm));
        phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel",
                                      "MinimumRssi", DoubleValue(linkDbm),
                                      "Threshold", DoubleValue(preambleDb));
    }

    Ptr<NetDevice> addRadio(int channel, Vector position) {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(position);
        auto node = CreateObject<Node>();
        node->AggregateObject(place);
        phy.SetChannel(medium(channel));
        return wifi.Install(phy, mac, node).Get(0);
    }

  private:
    Ptr<YansWifiChannel> medium(int channel) {
        auto& found = media[channel];
        if (!found) {
            auto freeSpace = CreateObject<LogDistancePropagationLossModel>();
            freeSpace->SetPathLossExponent(2);
            freeSpace->SetReference(1, txDbm - linkDbm - 20 * std::log10(linkMetres));
            found = CreateObject<YansWifiChannel>();
            found->SetPropagationLossModel(freeSpace);
            found->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
        }
        return found;
    }

    WifiHelper wifi;
    WifiMacHelper mac;
    YansWifiPhyHelper phy;
    std::map<int, Ptr<YansWifiChannel>> media;
};

// Traffic sends each flow's packets along its route.
class Traffic {
  public:
    void add(Flow flow) {
        flows.push_back(flow);
        for (auto& hop : flow.route) {
            hop.to->SetReceiveCallback(MakeCallback(&Traffic::receive, this));
        }
        schedule(flows.size() - 1, Seconds(0));
    }

    void report() {
        for (auto& flow : flows) {
            std::cout << std::exchange(flow.delivered, 0) << ' ';
        }
        std::cout << '\n';
    }

  private:
    // A packet leaves at a random moment of its period. On a strict beat, the phases of the flows
    // that share a full queue would decide once and for all which of them gets in.
    void schedule(uint32_t id, Time start) {
        Time at = start + flows[id].period * chance->GetValue();
        Simulator::Schedule(at - Simulator::Now(), [this, id, start] {
            send(id, flows[id].route.front());
            schedule(id, start + flows[id].period);
        });
    }

    static void send(uint32_t id, const Hop& hop) {
        auto packet = Create<Packet>(packetBytes);
        packet->AddPacketTag(FlowIdTag(id));
        hop.from->Send(packet, hop.to->GetAddress(), etherType);
    }

    bool receive(Ptr<NetDevice> radio, Ptr<const Packet> packet, uint16_t, const Address&) {
        FlowIdTag tag;
        packet->PeekPacketTag(tag);
        Flow& flow = flows[tag.GetFlowId()];
        auto next = std::find_if(flow.route.begin(), flow.route.end(), [&](auto& hop) { return hop.to == radio; }) + 1;
        if (next == flow.route.end()) {
            flow.delivered++;
        } else {
            send(tag.GetFlowId(), *next);
        }
        return true;
    }

    std::vector<Flow> flows;
    Ptr<UniformRandomVariable> chance = CreateObject<UniformRandomVariable>();
};

void simulate(const std::string& receiver) {
    Air air(receiver);
    double warmUp = read<double>();
    int seconds = read<int>();

    std::vector<Ptr<NetDevice>> radios(read<size_t>());
    for (auto& radio : radios) {
        int channel = read<int>();
        radio = air.addRadio(channel, Vector{read<double>(), read<double>(), read<double>()});
    }

    Traffic traffic;
    for (int flows = read<int>(); flows > 0; flows--) {
        traffic.add({Seconds(packetBytes * 8 / (1000 * read<double>())), readRoute(radios)});
    }

    for (int second = 0; second <= seconds; second++) {
        Simulator::Schedule(Seconds(warmUp + second), &Traffic::report, &traffic);
    }
    Simulator::Stop(Seconds(warmUp + seconds));
    Simulator::Run();
}

} // namespace paper
