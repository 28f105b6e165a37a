<!DOCTYPE qgis>
<!-- Viridis reversed, so that wetter is darker; stretched to the values in view. -->
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"
                    classificationMin="0" classificationMax="200">
      <minMaxOrigin>
        <limits>MinMax</limits>
        <extent>UpdatedCanvas</extent>
        <statAccuracy>Estimated</statAccuracy>
      </minMaxOrigin>
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0"
                         minimumValue="0" maximumValue="200"
                         labelPrecision="1">
          <colorramp type="gradient" name="[source]">
            <prop k="color1" v="#fde725"/>
            <prop k="color2" v="#440154"/>
            <prop k="stops" v="0.2;#7ad151:0.4;#22a884:0.6;#2a788e:0.8;#414487"/>
          </colorramp>
          <item value="0" label="0" color="#fde725" alpha="255"/>
          <item value="40" label="40" color="#7ad151" alpha="255"/>
          <item value="80" label="80" color="#22a884" alpha="255"/>
          <item value="120" label="120" color="#2a788e" alpha="255"/>
          <item value="160" label="160" color="#414487" alpha="255"/>
          <item value="200" label="200" color="#440154" alpha="255"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
