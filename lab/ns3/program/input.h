// What the two simulations share.

#include <ns3/boolean.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/error-rate-model.h>
#include <ns3/flow-id-tag.h>
#include <ns3/multi-model-spectrum-channel.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/spectrum-wifi-helper.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>
#include <ns3/wifi-mac-helper.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <map>
#include <string>
#include <utility>
#include <vector>

using namespace ns3;

constexpr uint16_t etherType = 0x88b5; // set aside for experiments

struct Hop {
    Ptr<NetDevice> from, to;
};

template <typename T> T read() {
    T value;
    if (!(std::cin >> value)) {
        std::cerr << "the scenario is cut short\n";
        std::exit(1);
    }
    return value;
}

// readRoute reads a count of hops, and for each the sending and the receiving radio.
std::vector<Hop> readRoute(const std::vector<Ptr<NetDevice>>& radios) {
    std::vector<Hop> route;
    for (int hops = read<int>(); hops > 0; hops--) {
        route.push_back({radios.at(read<size_t>()), radios.at(read<size_t>())});
    }
    return route;
}
