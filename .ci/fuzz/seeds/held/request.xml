<locationRequest responseTime="8"><locationType exact="true">civic</locationType><device><uri>tel:+34600111222</uri></device></locationRequest>
