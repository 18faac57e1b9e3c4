// Downloads over 802.11ac routers: two streams, rate control, aggregation, channels of 20 to 80 MHz
// that overlap and leak, and flows that back off as TCP's do.
//
// The scenario has these, apart by white space:
//
//   seconds to warm up, seconds to count, the loss between the radios of one box (dB)
//   nodes, then the loss from each to each             (dB, antennas included)
//   radios, then for each:  node, centre channel, width
//   flows, then for each:   its route
//
// The output is each flow's Mbit/s.

namespace routers {

constexpr uint32_t packetBytes = 1500, window = 48;
constexpr double txDbm = 20;

// A Download keeps a window of packets under way.
struct Download {
    std::vector<Hop> route;
    std::map<uint32_t, Time> flying;
    uint32_t next = 0, delivered = 0;
};

std::vector<Download> downloads;

void send(uint32_t id, uint32_t number, uint32_t hop) {
    uint32_t body[packetBytes / 4] = {id, number, hop};
    auto [from, to] = downloads[id].route[hop];
    from->Send(Create<Packet>(reinterpret_cast<uint8_t*>(body), packetBytes), to->GetAddress(), etherType);
}

void fill(uint32_t id) {
    for (Download& d = downloads[id]; d.flying.size() < window; d.next++) {
        d.flying[d.next] = Simulator::Now();
        send(id, d.next, 0);
    }
}

// expire gives up packets that are overdue, as TCP's timer does.
void expire(uint32_t id) {
    auto& flying = downloads[id].flying;
    while (!flying.empty() && Simulator::Now() - flying.begin()->second > MilliSeconds(700)) {
        flying.erase(flying.begin());
    }
    fill(id);
    Simulator::Schedule(MilliSeconds(50), expire, id);
}

bool receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&) {
    uint32_t head[3];
    packet->CopyData(reinterpret_cast<uint8_t*>(head), sizeof head);
    auto [id, number, hop] = head;
    Download& d = downloads[id];
    if (hop + 1 < d.route.size()) {
        Simulator::ScheduleNow(send, id, number, hop + 1);
    } else {
        d.delivered++;
        d.flying.erase(d.flying.begin(), d.flying.upper_bound(number));
        Simulator::ScheduleNow(fill, id);
    }
    return true;
}

// Air reads the losses between nodes, and makes radios.
class Air {
  public:
    Air() : isolation(read<double>()), nodes(read<size_t>()), loss(nodes * nodes) {
        std::generate(loss.begin(), loss.end(), read<double>);
        Config::SetDefault("ns3::WifiMacQueue::MaxSize", StringValue("4000p"));
        Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(2)));
        wifi.SetStandard(WIFI_STANDARD_80211ac);
        wifi.SetRemoteStationManager("ns3::IdealWifiManager", "RtsCtsThreshold", UintegerValue(2000));
        mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true), "BE_MaxAmpduSize", UintegerValue(100000));
    }

    Ptr<NetDevice> addRadio(size_t box, int channel, int width) {
        SpectrumWifiPhyHelper phy;
        phy.SetChannel(medium(channel));
        phy.Set("ChannelSettings", StringValue("{" + std::to_string(channel) + ", " + std::to_string(width) + ", BAND_5GHZ, 0}"));
        phy.Set("TxPowerStart", DoubleValue(txDbm));
        phy.Set("TxPowerEnd", DoubleValue(txDbm));
        for (auto name : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"}) {
            phy.Set(name, UintegerValue(2));
        }
        auto place = CreateObject<ConstantPositionMobilityModel>();
        for (auto [other, there] : places) {
            matrix->SetLoss(place, there, other == box ? isolation : loss[box * nodes + other]);
        }
        places.push_back({box, place});
        auto node = CreateObject<Node>();
        node->AggregateObject(place);
        return wifi.Install(phy, mac, node).Get(0);
    }

  private:
    // Each block of channels is a medium of its own, so a frame costs nothing on the others.
    Ptr<MultiModelSpectrumChannel> medium(int channel) {
        auto& found = media[channel < 100 ? 0 : channel < 149 ? 1 : 2];
        if (!found) {
            found = CreateObject<MultiModelSpectrumChannel>();
            found->AddPropagationLossModel(matrix);
            found->SetAttribute("MaxLossDb", DoubleValue(120));
        }
        return found;
    }

    double isolation;
    size_t nodes;
    std::vector<double> loss;
    WifiHelper wifi;
    WifiMacHelper mac;
    Ptr<MatrixPropagationLossModel> matrix = CreateObject<MatrixPropagationLossModel>();
    std::map<int, Ptr<MultiModelSpectrumChannel>> media;
    std::vector<std::pair<size_t, Ptr<MobilityModel>>> places;
};

void simulate() {
    double warmUp = read<double>(), seconds = read<double>();
    Air air;
    std::vector<Ptr<NetDevice>> radios(read<size_t>());
    for (auto& radio : radios) {
        size_t box = read<size_t>();
        int channel = read<int>(), width = read<int>();
        radio = air.addRadio(box, channel, width);
        radio->SetReceiveCallback(MakeCallback(receive));
    }

    downloads.resize(read<size_t>());
    for (uint32_t id = 0; id < downloads.size(); id++) {
        downloads[id].route = readRoute(radios);
        Simulator::Schedule(MilliSeconds(1 + 3 * id), expire, id);
    }
    Simulator::Schedule(Seconds(warmUp), [] {
        for (auto& d : downloads) {
            d.delivered = 0;
        }
    });
    Simulator::Stop(Seconds(warmUp + seconds));
    Simulator::Run();
    for (auto& d : downloads) {
        std::cout << d.delivered * packetBytes * 8e-6 / seconds << ' ';
    }
    std::cout << '\n';
}

} // namespace routers
